#include "control/kernel/netlink_listener.hpp"

#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/post.hpp>
#include <linux/nexthop.h>

#include "lib/base/log.hpp"
#include "lib/host/namespace.hpp"
#include "lib/host/netlink.hpp"

namespace segue::kernel {
namespace {

using host::Netlink;
using host::NetlinkRequest;

/// Holds a few thousand notifications. An overflow only costs a new dump.
constexpr int receive_buffer = 4 << 20;
constexpr unsigned datagrams_per_turn = 64;

/// Links are dumped first, because that request waits until the kernel has finished any link change
/// in progress.
std::optional<NetlinkRequest> dump_request(unsigned step) {
  switch (step) {
    case 0: return NetlinkRequest(RTM_GETLINK, NLM_F_DUMP, ifinfomsg{});
    case 1: return NetlinkRequest(RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{});
    case 2: return NetlinkRequest(RTM_GETNEXTHOP, NLM_F_DUMP, nhmsg{});
    case 3: return NetlinkRequest(RTM_GETROUTE, NLM_F_DUMP, rtmsg{});
    case 4: return NetlinkRequest(RTM_GETNEIGH, NLM_F_DUMP, ndmsg{});
    default: return std::nullopt;
  }
}

}  // namespace

/// Dumps and notifications share one socket, so that the cache knows which notifications arrived
/// during a dump.
class NetlinkListener::Subscription : public std::enable_shared_from_this<Subscription> {
 public:
  Subscription(asio::io_context& io, std::string vrf, Netlink netlink, NetlinkCache& netlink_cache,
               std::function<void()> changed)
      : vrf_(std::move(vrf)),
        cache_(netlink_cache),
        changed_(std::move(changed)),
        netlink_(std::move(netlink)),
        readiness_(io, netlink_.descriptor()) {
    for (const int option : {SO_RCVBUF, SO_RCVBUFFORCE}) {
      setsockopt(netlink_.descriptor(), SOL_SOCKET, option, &receive_buffer, sizeof receive_buffer);
    }
  }
  ~Subscription() { readiness_.release(); }

  /// Discards everything queued on the socket, including the rest of any dump, and then asks for a
  /// new dump. Opening a new socket instead would need privileges that the process may have
  /// dropped.
  void start_over() {
    step_.reset();
    is_draining_ = true;
    readiness_.cancel();
    asio::post(readiness_.get_executor(), [weak = weak_from_this()] {
      if (const auto self = weak.lock()) self->read();
    });
  }

  void tick() {
    if (is_draining_ || step_ || !cache_.wants_dump()) return;
    cache_.begin_dump();
    is_interrupted_ = false;
    dump(0);
  }

  /// Marks the neighbor as used, as sending a packet would. The kernel then resolves or reconfirms
  /// it.
  void use(LinkIndex link, const IpAddress& address) {
    change_neighbor(link, address, NLM_F_CREATE, NUD_NONE, NTF_USE);
  }

  /// Makes the kernel verify the neighbor's MAC address. The entry stays usable meanwhile.
  void probe(LinkIndex link, const IpAddress& address) {
    change_neighbor(link, address, 0, NUD_PROBE, 0);
  }

  NetlinkCache& netlink_cache() { return cache_; }

 private:
  void change_neighbor(LinkIndex link, const IpAddress& address, std::uint16_t request_flags,
                       std::uint16_t state, std::uint8_t neighbor_flags) {
    const ndmsg header{host::socket_family(address.family),
                       0,
                       0,
                       static_cast<int>(link),
                       state,
                       neighbor_flags,
                       0};
    std::ignore = netlink_.send(
        NetlinkRequest(RTM_NEWNEIGH, request_flags, header).add(NDA_DST, address.bytes()));
  }

  void resynchronize(std::string_view cause) {
    if (!is_draining_) log::info("reading the kernel's tables of VRF {} again: {}", vrf_, cause);
    start_over();
  }

  void await() {
    readiness_.cancel();
    readiness_.async_wait(asio::posix::descriptor_base::wait_read,
                          [weak = weak_from_this()](std::error_code cancelled) {
                            if (const auto self = weak.lock(); self && !cancelled) self->read();
                          });
  }

  void read() {
    std::array<std::uint8_t, 65536> buffer;
    for (unsigned i = 0; i < datagrams_per_turn; ++i) {
      const ssize_t size = recv(netlink_.descriptor(), buffer.data(), buffer.size(), 0);
      if (size < 0 && errno != EAGAIN)
        return resynchronize(errno == ENOBUFS ? "notifications were lost" : error_text());
      if (size < 0) {
        if (std::exchange(is_draining_, false)) cache_.ask_for_dump();
        break;
      }
      for (Reader datagram({buffer.data(), static_cast<std::size_t>(size)});
           !is_draining_ && !datagram.empty();) {
        take(read_message(datagram));
      }
    }
    if (is_draining_) return start_over();
    for (const auto& [link, address] : cache_.take_stale_neighbors()) use(link, address);
    for (const auto& [link, address] : cache_.take_neighbors_to_probe()) probe(link, address);
    changed_();
    await();
  }

  void take(const Message& message) {
    is_interrupted_ |= message.is_interrupted;
    if (message.change) cache_.apply(*message.change);
    if (!message.ends_dump || !step_) return;
    // Kernels before 5.3 have no next-hop objects.
    if (message.error != 0 && message.error != EOPNOTSUPP)
      return resynchronize(error_text(message.error));
    dump(*step_ + 1);
  }

  void dump(unsigned step) {
    step_ = step;
    if (auto request = dump_request(step)) {
      request->header().nlmsg_seq = dump_sequence;
      netlink_.send(*request).or_else([&](const std::string& cause) { resynchronize(cause); });
      return;
    }
    step_.reset();
    if (is_interrupted_) return cache_.ask_for_dump();
    cache_.end_dump();
  }

  std::string vrf_;
  NetlinkCache& cache_;
  std::function<void()> changed_;
  Netlink netlink_;
  asio::posix::stream_descriptor readiness_;  ///< Borrows the descriptor of `netlink_`.
  std::optional<unsigned> step_;              ///< The current step of the dump in progress, if any.
  bool is_interrupted_ = false;
  bool is_draining_ = false;
};

NetlinkListener::NetlinkListener(asio::io_context& io, const config::Config& config,
                                 std::deque<control::VrfInterfaces>& vrfs,
                                 const control::Underlay& underlay, std::function<void()> changed)
    : io_(io),
      config_(config),
      vrfs_(vrfs),
      underlay_(underlay),
      changed_(std::move(changed)),
      subscriptions_(config.vrfs.size()) {}

void NetlinkListener::open_sockets() {
  for (std::size_t vrf = 0; vrf < subscriptions_.size(); ++vrf) {
    control::VrfInterfaces& vrf_interfaces = vrfs_[vrf];
    std::shared_ptr<Subscription>& subscription = subscriptions_[vrf];
    if (!vrf_interfaces.has_taps()) {
      subscription.reset();
      continue;
    }
    const config::Vrf& settings = config_.vrfs[vrf];
    const auto opened = host::in_namespace(settings.netns, [&] {
      return Netlink::open({RTNLGRP_LINK, RTNLGRP_NEIGH, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
                            RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_NEXTHOP})
          .map([&](Netlink netlink) {
            subscription = std::make_shared<Subscription>(io_, settings.name, std::move(netlink),
                                                          vrf_interfaces.netlink_cache(), changed_);
          });
    });
    if (subscription) {
      subscription->start_over();
    } else {
      log::warning("VRF {} gets nothing from the kernel, so its neighbors must be static: {}",
                   settings.name, opened.error());
      vrf_interfaces.set_taps({});
    }
  }
}

bool NetlinkListener::has_taps() const {
  return std::ranges::any_of(subscriptions_,
                             [](const auto& subscription) { return subscription != nullptr; });
}

NetlinkListener::~NetlinkListener() = default;

void NetlinkListener::tick(Clock::time_point now) {
  const bool is_new_second = now >= second_ends_;
  if (is_new_second) {
    second_ends_ = now + std::chrono::seconds(1);
    requested_.clear();
  }
  bool any = false;
  for (const auto& subscription : subscriptions_) {
    if (!subscription) continue;
    any = true;
    subscription->tick();
    if (is_new_second) subscription->netlink_cache().age();
  }
  if (any) resolve_missing_neighbors();
}

void NetlinkListener::resolve_missing_neighbors() {
  for (const control::Gateway& missing : underlay_.missing_neighbors()) {
    const InterfaceId interface = missing.interface;
    const VrfId vrf = config_.interfaces[raw(interface)].vrf;
    const auto tap = vrfs_[raw(vrf)].tap_of(interface);
    // Wait until the underlay is up to date. Otherwise the neighbor may be a permanent entry that
    // the underlay has not seen yet, and the request would make the kernel clear its permanent
    // state.
    if (!tap || !vrfs_[raw(vrf)].is_settled()) continue;
    if (requested_.insert(missing).second) subscriptions_[raw(vrf)]->use(*tap, missing.address);
  }
}

}  // namespace segue::kernel
