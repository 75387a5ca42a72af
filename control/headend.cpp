#include "control/headend.hpp"

#include <algorithm>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::control {
namespace {

/// A step takes about a microsecond.
constexpr std::size_t steps_per_slice = 2048;

/// One slice may do all the kinds of work, and each kind is limited to a millisecond or two.
constexpr std::size_t routes_per_slice = 1024;
constexpr std::size_t policy_steps_per_slice = 768;
constexpr std::size_t swept_paths_per_slice = 256;

}  // namespace

Headend::Headend(const config::Config& config)
    : config_(config),
      underlay_(config),
      srdb_(underlay_, link_state_rib_),
      policies_(config, underlay_, srdb_),
      next_hops_(config, underlay_, policies_),
      routes_(config, underlay_, next_hops_),
      rules_(config, next_hops_),
      on_demand_(config.on_demand, policies_, next_hops_),
      policy_rib_(policies_),
      importer_(config, next_hops_, routes_, policy_rib_, link_state_rib_),
      exporter_(config, policies_, routes_) {
  srdb_.reconfigure(config);
  std::vector<std::vector<InterfaceId>> members(config.vrfs.size());
  for (std::size_t i = 0; i < config.interfaces.size(); ++i) {
    members[raw(config.interfaces[i].vrf)].push_back(static_cast<InterfaceId>(i));
  }
  for (std::size_t vrf = 0; vrf < members.size(); ++vrf) {
    vrfs_.emplace_back(config, static_cast<VrfId>(vrf), std::move(members[vrf]), underlay_,
                       routes_);
  }
}

Result<> Headend::attach() {
  if (link_) retired_links_.push_back(std::move(link_));
  auto link = DataplaneLink::attach(config_.node.run_dir,
                                    {underlay_, policies_, next_hops_, rules_, config_}, routes_);
  if (!link) return tl::unexpected(link.error());
  link_ = std::move(*link);
  probe_changes_ = 0;
  for (VrfInterfaces& each : vrfs_) each.set_taps(link_->stats().header().taps);
  return {};
}

std::vector<std::size_t> Headend::reconfigure(const config::Config& before) {
  underlay_.reconfigure(before, config_);
  srdb_.reconfigure(config_);
  policies_.reconfigure(before, config_);
  next_hops_.reconfigure(before);
  routes_.reconfigure(before);
  rules_.reconfigure(before.classification);
  on_demand_.reconfigure();
  exporter_.reconfigure(before);
  if (link_) link_->installer().reconfigure(before);
  return importer_.reconfigure(before);
}

bool Headend::work() {
  // Freeing the records of a large FIB takes many slices.
  Budget budget(steps_per_slice);
  if (!retired_links_.empty() && retired_links_.back()->installer().dismantle(budget))
    retired_links_.pop_back();
  return propagate_changes() || !retired_links_.empty();
}

bool Headend::propagate_changes() {
  Budget for_ribs(routes_per_slice);
  Budget for_policies(policy_steps_per_slice);
  Budget for_kernel(steps_per_slice);
  apply_kernel_changes(for_kernel);
  read_probe_states();
  importer_.work(for_ribs);
  Budget for_paths(swept_paths_per_slice);
  policy_rib_.work(for_paths);
  settle_policies(for_policies);
  // Path computation may take many slices. Meanwhile each policy keeps its previous solution.
  Budget for_computation(8 * steps_per_slice);
  compute_paths(for_computation);
  settle_policies(for_policies);
  // Best-path selection waits for the policies, so that it never acts on a transient policy state.
  if (are_policies_settled()) routes_.work(for_ribs);
  settle_policies(for_policies);
  for_ribs.drain(routes_.own_changed(), [&](const RouteKey& key) { exporter_.changed(key); });
  if (!are_policies_settled()) return true;

  if (std::ranges::any_of(vrfs_, &VrfInterfaces::awaits_first_dump)) return false;
  const bool settled = are_ribs_settled();
  if (!link_) return !settled;
  link_->exchange();
  if (link_->is_waiting()) return !settled;
  Installer& installer = link_->installer();
  if (settled && installer.is_relearning() && importer_.has_all_end_of_ribs(srdb_.has_paths()) &&
      policies_.probe_sessions().starting() == 0) {
    installer.finish_relearning();
  }
  if (!installer.is_relearning()) policies_.bindings().forget_unclaimed();
  if (installer.pending() != 0) {
    Budget for_batch(steps_per_slice);
    link_->begin_batch(for_batch, settled);
  }
  return !settled || (!link_->is_waiting() && installer.pending() != 0);
}

std::optional<Exporter::Output> Headend::take_exports(std::size_t peer) {
  if (!exporter_.has_output(peer) || !are_policies_settled()) return std::nullopt;
  // Until the data plane has started, it is not known which interfaces have TAPs.
  if (!link_ || std::ranges::any_of(vrfs_, &VrfInterfaces::awaits_first_dump)) return std::nullopt;
  const bool settled = are_ribs_settled();
  return exporter_.take(peer, settled, settled && !link_->installer().is_relearning());
}

std::vector<std::string> Headend::take_alerts() {
  std::vector<std::string> lines;
  while (const auto key = policies_.alerted().pop()) {
    const Policy* policy = policies_.find(*key);
    if (policy != nullptr && !policy->alert.empty())
      lines.push_back(fmt::format("policy {}: {}", *key, policy->alert));
  }
  while (const auto key = on_demand_.alerted().pop()) {
    lines.push_back(
        fmt::format("policy {}: it is not made, since that would exceed the limit of {} "
                    "(sr-policy.max-on-demand)",
                    *key, config_.on_demand.max_policies));
  }
  while (const auto id = probes_to_report_.pop()) {
    const ProbeSession* session = policies_.probe_sessions().find(*id);
    if (session == nullptr) continue;
    lines.push_back(fmt::format("segment list <{}>: {}", fmt::join(session->sids, ", "),
                                session->describe_state()));
  }
  return lines;
}

void Headend::read_probe_states() {
  const ProbeSessions& probe_sessions = policies_.probe_sessions();
  if (!link_ || probe_sessions.all().empty()) return;
  const std::uint64_t changes = load_acquire(link_->stats().header().probes.changes);
  if (std::exchange(probe_changes_, changes) != changes) {
    for (const auto& entry : probe_sessions.all()) unread_probes_.push(entry.first);
  }
  Budget(unread_probes_.size()).drain(unread_probes_, [&](ProbeSessionId id) {
    if (probe_sessions.find(id) == nullptr) return;
    const auto reading = link_->installer().counters().read_probe(id);
    if (!reading) return unread_probes_.push(id);
    const bool is_first = probe_sessions.find(id)->reading.state == Liveness::starting &&
                          reading->state == Liveness::up && reading->history.downs == 0;
    if (policies_.update_probe_state(id, *reading) && !is_first) probes_to_report_.push(id);
  });
}

void Headend::apply_kernel_changes(Budget& budget) {
  for (VrfInterfaces& vrf_interfaces : vrfs_) {
    if (vrf_interfaces.is_settled()) continue;
    vrf_interfaces.work(budget);
    for (const ring::PutInterface& sources : vrf_interfaces.take_icmp_sources()) {
      if (link_) link_->installer().addresses_changed(sources);
    }
  }
}

void Headend::compute_paths(Budget& budget) {
  link_state_rib_.work(budget);
  srdb_.work(budget, [&](const PolicyKey& key) { return policies_.find(key)->priority(); });
  while (const auto key = srdb_.changed().pop()) policies_.topology_changed(*key);
}

bool Headend::are_ribs_settled() const {
  return routes_.is_settled() && policy_rib_.is_settled() && srdb_.is_settled() &&
         importer_.is_settled() && std::ranges::all_of(vrfs_, &VrfInterfaces::is_settled);
}

void Headend::settle_policies(Budget& budget) {
  Installer* installer = link_ ? &link_->installer() : nullptr;
  underlay_.work(budget);
  budget.drain(underlay_.changed(), [&](const VrfAddress& where) {
    if (where.vrf == default_vrf) {
      policies_.reachability_changed(where.address);
      srdb_.reachability_changed(where.address);
    }
    next_hops_.reachability_changed(where);
    if (installer != nullptr) installer->reachability_changed(where);
  });
  on_demand_.work(budget);
  policies_.work(budget);
  budget.drain(policies_.probe_sessions().changed(), [&](ProbeSessionId id) {
    // The data plane may already be running this session, and then reports no change of state. So
    // each new session is read once.
    if (policies_.probe_sessions().find(id) != nullptr) {
      unread_probes_.push(id);
    } else {
      unread_probes_.erase(id);
    }
    if (installer != nullptr) installer->changed(id);
  });
  budget.drain(policies_.changed(), [&](const PolicyKey& key) {
    next_hops_.policy_changed(key);
    // The underlay skips routes that a policy may steer, so a policy change can affect resolution.
    if (next_hops_.wants(key)) underlay_.resolve_again({Prefix::host(key.endpoint)});
    exporter_.changed(key);
    if (observer) observer(key);
    if (installer != nullptr) installer->changed(key);
  });
  budget.drain(policies_.rebound(), [&](const IpAddress& address) {
    const Sid sid{address.octets};
    routes_.bind(sid, policies_.bindings().find(sid));
  });
  next_hops_.work(budget);
  budget.drain(next_hops_.changed(), [&](ResolvedNextHopId id) {
    if (installer != nullptr) installer->changed(id);
  });
}

std::size_t Headend::pending_policy_changes() const {
  return underlay_.pending() + policies_.pending() + next_hops_.pending() + on_demand_.pending();
}

std::size_t Headend::pending_changes() const {
  const bool is_compiling = link_ && load_acquire(link_->stats().header().classifier.is_compiling);
  return pending_policy_changes() + (are_ribs_settled() ? 0 : 1) + (is_compiling ? 1 : 0) +
         (link_ ? link_->installer().pending() : 1);
}

}  // namespace segue::control
