#include "dataplane/host/tap_monitor.hpp"

#include <absl/container/flat_hash_map.h>
#include <sys/epoll.h>

#include "lib/base/log.hpp"
#include "lib/base/text.hpp"

namespace segue::dataplane {

/// A netlink dump of one namespace's interfaces, indexed for lookup.
class TapMonitor::Links {
 public:
  explicit Links(const std::vector<host::LinkInfo>& all) {
    for (const host::LinkInfo& each : all) {
      by_index_[each.index] = &each;
      if (each.lower != each.index) by_lower_.emplace(each.lower, &each);
    }
  }

  const host::LinkInfo* find(unsigned index) const {
    const auto found = by_index_.find(index);
    return found != by_index_.end() ? found->second : nullptr;
  }

  /// Returns why Linux cannot use the TAP, or an empty string if it can.
  std::string why_down(const host::LinkInfo& tap) const {
    if (const host::LinkInfo* master = find(tap.master)) {
      return fmt::format(
          "{0} has been put into the {1} {2}, which Segue does not follow; run `ip link set {0} "
          "nomaster`",
          tap.name, master->kind, master->name);
    }
    return tap.is_enabled ? "" : fmt::format("{} is administratively down", tap.name);
  }

  std::string warning(const host::LinkInfo& tap, const std::string& own_name) const {
    if (const auto upper = by_lower_.find(tap.index); upper != by_lower_.end()) {
      const host::LinkInfo& device = *upper->second;
      return fmt::format("{} has the {} device {}, which Segue does not serve{}", tap.name,
                         device.kind, device.name,
                         device.kind == "vlan" ? "; configure a [[port.vlan]] instead" : "");
    }
    return tap.name == own_name ? "" : fmt::format("{} has been renamed {}", own_name, tap.name);
  }

 private:
  absl::flat_hash_map<unsigned, const host::LinkInfo*> by_index_;
  absl::flat_hash_map<unsigned, const host::LinkInfo*> by_lower_;
};

Result<std::unique_ptr<TapMonitor>> TapMonitor::start(const config::DataplaneConfig& config,
                                                      Taps& taps, const stats::StatsFile& stats) {
  std::unique_ptr<TapMonitor> self(new TapMonitor(config, taps, stats));
  self->poller_ = Descriptor(epoll_create1(EPOLL_CLOEXEC));
  for (std::size_t i = 0; i < config.vrfs.size(); ++i) {
    const auto vrf = static_cast<VrfId>(i);
    if (taps.members(vrf).empty()) continue;
    const Result<> watched = taps.in_vrf(vrf, [&]() -> Result<> {
      auto netlink = host::Netlink::open({RTNLGRP_LINK});
      if (!netlink) return tl::unexpected(netlink.error());
      epoll_event event{EPOLLIN, {.u64 = self->watches_.size()}};
      if (epoll_ctl(self->poller_.get(), EPOLL_CTL_ADD, netlink->descriptor(), &event) != 0)
        return tl::unexpected(error_text());
      self->watches_.push_back({vrf, std::move(*netlink)});
      return {};
    });
    if (!watched)
      return fail("cannot watch the TAPs of VRF {}: {}", config.vrfs[i].name, watched.error());
  }
  if (!self->watches_.empty())
    self->thread_ = std::jthread([&own = *self](const std::stop_token& stop) { own.run(stop); });
  return self;
}

void TapMonitor::run(const std::stop_token& stop) {
  pthread_setname_np(pthread_self(), "segue-taps");
  while (!stop.stop_requested()) {
    const Clock::time_point start = Clock::now();
    for (Watch& watch : watches_) {
      if (!watch.is_due() || stop.stop_requested()) continue;
      // If a namespace could not be read or repaired, it stays due and is tried again.
      if (!taps_.in_vrf(watch.vrf, [&] { return check(watch); })) continue;
      watch.changed.clear();
      watch.needs_full_check = false;
    }
    // A dump holds the kernel's RTNL lock, so leave the lock free for as long again, up to 500 ms.
    std::this_thread::sleep_for(
        std::min<Clock::duration>(Clock::now() - start, std::chrono::milliseconds(500)));
    await_changes();
  }
}

void TapMonitor::await_changes() {
  constexpr int longest_wait_ms = 100;
  std::vector<epoll_event> events(watches_.size());
  const int count =
      epoll_wait(poller_.get(), events.data(), static_cast<int>(events.size()), longest_wait_ms);
  for (int i = 0; i < count; ++i) {
    Watch& watch = watches_[events[i].data.u64];
    const Result<> received = watch.notifications.receive([&](const nlmsghdr& message) {
      if (const auto link = host::read_link_info(message)) watch.changed.insert(link->index);
    });
    if (!received) watch.needs_full_check = true;
  }
}

/// The calling thread must be in the VRF's namespace.
Result<> TapMonitor::check(const Watch& watch) {
  auto netlink = host::Netlink::open();
  if (!netlink) return tl::unexpected(netlink.error());
  const auto all = host::list_links(*netlink);
  if (!all) return tl::unexpected(all.error());
  const Links links(*all);

  Result<> outcome;
  for (const InterfaceId id : taps_.members(watch.vrf)) {
    const host::LinkInfo* tap = links.find(taps_.index(id));
    // An interface moved into this namespace may have taken the index of a deleted TAP.
    if (tap != nullptr && tap->kind != "tun") tap = nullptr;
    const bool has_changed = watch.needs_full_check || watch.changed.contains(taps_.index(id));
    // A bond gives its members its own MAC address and MTU, so restore them only after the TAP has
    // left the bond.
    const bool is_ours = tap == nullptr || tap->master == 0;
    const Result<> repaired = has_changed && is_ours ? repair(*netlink, id, tap) : Result<>();
    if (!repaired) {
      report(id, repaired.error(), "");
      outcome = repaired;
    } else if (tap != nullptr) {
      report(id, links.why_down(*tap), links.warning(*tap, config_.interfaces[raw(id)].tap));
    }
  }
  return outcome;
}

Result<> TapMonitor::repair(host::Netlink& netlink, InterfaceId id, const host::LinkInfo* tap) {
  const config::Interface& settings = config_.interfaces[raw(id)];
  const auto note = [&](const std::string& what) {
    ++stats_.tap(id).repairs;
    log::info("interface \"{}\": {}", escape(settings.name), what);
  };
  Result<> outcome;
  if (tap == nullptr) {
    outcome = taps_.create(netlink, id).map([&] {
      note(settings.tap + " had gone, and has been made again");
    });
  } else if (tap->mac != taps_.mac(id) || tap->mtu != settings.mtu) {
    outcome = taps_.restore(netlink, id, *tap).map([&] {
      note(fmt::format("{} had the MAC address {} and an MTU of {}; it has its own again",
                       escape(tap->name), tap->mac, tap->mtu));
    });
  }
  // Linux removes static entries when an interface goes down or changes its MAC address.
  return outcome.map([&] { std::ignore = taps_.add_static_entries(netlink, id); });
}

void TapMonitor::report(InterfaceId id, const std::string& reason, const std::string& warning) {
  const auto update = [&](stats::FixedText& shown, const std::string& text) {
    if (shown.get() == text) return;
    shown.set(text);
    if (!text.empty())
      log::warning("interface \"{}\": {}", escape(config_.interfaces[raw(id)].name), escape(text));
  };
  update(stats_.tap(id).reason, reason);
  update(stats_.tap(id).warning, warning);
}

}  // namespace segue::dataplane
