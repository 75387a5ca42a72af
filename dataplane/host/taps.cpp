#include "dataplane/host/taps.hpp"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <set>
#include <thread>

#include "dataplane/host/link_settings.hpp"
#include "dataplane/packet/wire.hpp"
#include "lib/base/log.hpp"
#include "lib/base/text.hpp"
#include "lib/host/namespace.hpp"
#include "lib/host/netlink.hpp"

namespace segue::dataplane {
namespace {

using host::NetlinkRequest;
using host::socket_family;

constexpr int loopback_index = 1;

void set_carrier(const Descriptor& tap, bool up) {
  int carrier = up ? 1 : 0;
  ioctl(tap.get(), TUNSETCARRIER, &carrier);
}

/// `index` is the ifindex to request, or 0 for any. No offloads are enabled, so the kernel
/// completes checksums and segmentation before it passes a frame to Segue.
Result<Descriptor> open_tap(const std::string& name, unsigned index) {
  Descriptor tap(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC));
  ifreq request = request_for(name);
  request.ifr_flags = static_cast<short>(IFF_TAP | IFF_NO_PI | IFF_TUN_EXCL);
  if (!tap || (index != 0 && ioctl(tap.get(), TUNSETIFINDEX, &index) != 0) ||
      ioctl(tap.get(), TUNSETIFF, &request) != 0) {
    return fail(
        "cannot make {}: {}; {}", name, error_text(),
        errno == EBUSY ? "give `tap` another name" : "it needs /dev/net/tun and CAP_NET_ADMIN");
  }
  set_carrier(tap, false);
  return tap;
}

NetlinkRequest change_link(unsigned index, unsigned flags_to_set) {
  return {RTM_NEWLINK, 0,
          ifinfomsg{AF_UNSPEC, 0, 0, static_cast<int>(index), flags_to_set, flags_to_set}};
}

/// Configures the TAP as a router's link: it ignores router advertisements, and skips the reverse
/// path check because packets arrive along paths that the kernel does not know.
void set_router_sysctls(const std::string& tap) {
  for (const auto& [key, value] : {std::pair("ipv6/accept_ra", 0U),
                                   {"ipv6/accept_dad", 0U},
                                   {"ipv6/keep_addr_on_down", 1U},
                                   {"ipv4/rp_filter", 0U}}) {
    set_sysctl(tap, key, value);
  }
}

Result<> add_addresses(host::Netlink& netlink, unsigned index, const config::Interface& settings) {
  for (const auto& [address, length] : settings.addresses) {
    const ifaddrmsg header{socket_family(address.family), length, IFA_F_NODAD, 0, index};
    auto added = netlink.call(NetlinkRequest(RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE, header)
                                  .add(IFA_LOCAL, address.bytes()));
    if (!added) return added;
  }
  return {};
}

NetlinkRequest permanent_neighbor(unsigned index, const config::Neighbor& neighbor) {
  const ndmsg header{
      socket_family(neighbor.address.family), 0, 0, static_cast<int>(index), NUD_PERMANENT, 0, 0};
  return NetlinkRequest(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, header)
      .add(NDA_DST, neighbor.address.bytes())
      .add(NDA_LLADDR, neighbor.adjacency.mac.octets);
}

/// A local route makes the kernel answer for the address, but not list it, choose it as a source,
/// or offer it to an IGP.
NetlinkRequest local_route(unsigned index, const IpAddress& address) {
  const rtmsg header{AF_INET6,      128,           0,         0, RT_TABLE_LOCAL,
                     RTPROT_STATIC, RT_SCOPE_HOST, RTN_LOCAL, 0};
  return NetlinkRequest(RTM_NEWROUTE, NLM_F_CREATE, header)
      .add(RTA_DST, address.bytes())
      .add(RTA_OIF, index);
}

template <typename Address, typename Info>
bool send_with(const Descriptor& socket, ByteView packet, Address to, int level, int type,
               const Info& info) {
  alignas(cmsghdr) std::array<std::byte, CMSG_SPACE(sizeof info)> control{};
  iovec data{const_cast<std::uint8_t*>(packet.data()), packet.size()};
  const msghdr message{&to, sizeof to, &data, 1, control.data(), control.size(), 0};
  cmsghdr* header = CMSG_FIRSTHDR(&message);
  header->cmsg_len = CMSG_LEN(sizeof info);
  header->cmsg_level = level;
  header->cmsg_type = type;
  std::memcpy(CMSG_DATA(header), &info, sizeof info);
  return sendmsg(socket.get(), &message, MSG_DONTWAIT) >= 0;
}

}  // namespace

Taps::Taps(const config::DataplaneConfig& config, std::span<const Interface> interfaces)
    : config_(config),
      taps_(interfaces.size()),
      vrfs_(config.vrfs.size()),
      poller_(epoll_create1(EPOLL_CLOEXEC)) {
  std::vector<std::vector<InterfaceId>> wanted(config.vrfs.size());
  for (std::size_t i = 0; i < interfaces.size(); ++i) {
    taps_[i].mac = interfaces[i].mac;
    if (interfaces[i].has_tap)
      wanted[raw(interfaces[i].vrf)].push_back(static_cast<InterfaceId>(i));
  }
  for (const config::Neighbor& neighbor : config.neighbors)
    taps_[raw(neighbor.adjacency.interface)].neighbors.push_back(&neighbor);

  for (std::size_t vrf = 0; vrf < wanted.size(); ++vrf) {
    if (wanted[vrf].empty()) continue;
    const std::string& netns = config.vrfs[vrf].netns;
    const Result<> made =
        (netns.empty() ? Result<>{} : host::ensure_namespace(netns)).and_then([&] {
          return host::in_namespace(
              netns, [&] { return create_vrf_taps(static_cast<VrfId>(vrf), wanted[vrf]); });
        });
    if (!made) {
      log::warning("VRF {} has no TAPs, so its neighbors must be static: {}", config.vrfs[vrf].name,
                   made.error());
    }
  }
}

/// The kernel takes tens of milliseconds to remove a device, nearly all of it waiting, so several
/// threads close the TAPs in parallel.
Taps::~Taps() {
  constexpr std::size_t taps_per_thread = 16;
  std::vector<std::jthread> closers;
  for (std::size_t first = taps_per_thread; first < taps_.size(); first += taps_per_thread) {
    const auto part =
        std::span(taps_).subspan(first, std::min(taps_per_thread, taps_.size() - first));
    closers.emplace_back([part] {
      for (Tap& tap : part) tap.descriptor = Descriptor();
    });
  }
}

Result<> Taps::create_vrf_taps(VrfId id, std::span<const InterfaceId> wanted) {
  Vrf& vrf = vrfs_[raw(id)];
  auto netlink = host::Netlink::open();
  if (!netlink) return tl::unexpected(netlink.error());
  for (const IpFamily family : {IpFamily::ipv4, IpFamily::ipv6}) {
    Descriptor& raw_socket = vrf.raw_sockets[raw(family)];
    raw_socket = Descriptor(socket(socket_family(family), SOCK_RAW | SOCK_CLOEXEC, IPPROTO_RAW));
    if (!raw_socket) return fail("they need CAP_NET_ADMIN and CAP_NET_RAW: {}", error_text());
    // The buffer is large so that packets waiting for one neighbor leave room for packets to
    // others.
    constexpr int buffer = 16 << 20;
    setsockopt(raw_socket.get(), SOL_SOCKET, SO_SNDBUFFORCE, &buffer, sizeof buffer);
  }
  const auto warn = [&](const std::string& cause) {
    log::warning("the kernel refuses a setting in VRF {}: {}", config_.vrfs[raw(id)].name, cause);
  };
  if (id != default_vrf) {
    vrf.netns = host::current_namespace();
    if (!vrf.netns) return fail("cannot open its network namespace: {}", error_text());
    netlink->call(change_link(loopback_index, IFF_UP)).or_else(warn);
  }

  for (const InterfaceId each : wanted) {
    if (const Result<> made = create(*netlink, each); !made) {
      log::warning("\"{}\" has no TAP, so its neighbors must be static: {}",
                   escape(config_.interfaces[raw(each)].name), made.error());
      continue;
    }
    vrf.members.push_back(each);
    add_static_entries(*netlink, each).or_else(warn);
  }
  return {};
}

Result<> Taps::in_vrf(VrfId vrf, const std::function<Result<>()>& work) const {
  const Descriptor& netns = vrfs_[raw(vrf)].netns;
  return netns ? host::in_namespace(netns, work) : work();
}

Result<> Taps::create(host::Netlink& netlink, InterfaceId id) {
  const config::Interface& settings = config_.interfaces[raw(id)];
  Tap& tap = taps_[raw(id)];
  // The descriptor of a deleted TAP would poll as ready forever.
  if (tap.descriptor) epoll_ctl(poller_.get(), EPOLL_CTL_DEL, tap.descriptor.get(), nullptr);
  auto opened = open_tap(settings.tap, tap.index);
  if (!opened) return tl::unexpected(opened.error());

  const unsigned index = if_nametoindex(settings.tap.c_str());
  set_router_sysctls(settings.tap);
  const Result<> ready = netlink
                             .call(change_link(index, IFF_UP)
                                       .add(IFLA_ADDRESS, tap.mac.octets)
                                       .add(IFLA_MTU, settings.mtu))
                             .and_then([&] { return add_addresses(netlink, index, settings); });
  if (!ready) return fail("cannot set up {}: {}", settings.tap, ready.error());

  const std::scoped_lock held(carrier_mutex_);
  if (tap.descriptor) {
    // Other threads use the old descriptor number, so keep it. Closing the old file also removes a
    // TAP that was moved to another namespace.
    dup3(opened->get(), tap.descriptor.get(), O_CLOEXEC);
    set_carrier(tap.descriptor, links_[raw(settings.port)]);
  } else {
    tap.descriptor = std::move(*opened);
    tap.index = index;
  }
  epoll_event event{EPOLLIN, {.u32 = raw(id)}};
  if (epoll_ctl(poller_.get(), EPOLL_CTL_ADD, tap.descriptor.get(), &event) != 0)
    log::error("cannot wait on {}, so Linux cannot send by it: {}", settings.tap, error_text());
  return {};
}

Result<> Taps::restore(host::Netlink& netlink, InterfaceId id, const host::LinkInfo& found) const {
  const config::Interface& settings = config_.interfaces[raw(id)];
  NetlinkRequest request = change_link(found.index, 0);
  request.add(IFLA_MTU, settings.mtu);
  // Setting the MAC address, even to the same value, makes Linux flush the link's neighbors.
  if (found.mac != mac(id)) request.add(IFLA_ADDRESS, mac(id).octets);
  Result<> outcome = netlink.call(request);
  // Linux removes a link's IPv6 settings and addresses when its MTU is too small for IPv6.
  if (outcome && found.mtu < min_ipv6_mtu) {
    set_router_sysctls(found.name);
    outcome = add_addresses(netlink, found.index, settings);
  }
  return outcome.map_error([&](const std::string& cause) {
    return fmt::format("cannot give {} its MAC address and MTU back: {}", found.name, cause);
  });
}

Result<> Taps::add_static_entries(host::Netlink& netlink, InterfaceId id) const {
  Result<> outcome;
  for (const config::Neighbor* neighbor : taps_[raw(id)].neighbors) {
    if (auto added = netlink.call(permanent_neighbor(index(id), *neighbor)); !added)
      outcome = added;
  }
  if (const auto all = members(default_vrf); !all.empty() && all.front() == id) {
    std::set<IpAddress> own{config_.node.source_address};
    own.insert(config_.srv6.sids.begin(), config_.srv6.sids.end());
    // Errors are ignored, because the kernel may already have the route.
    for (const IpAddress& address : own)
      std::ignore = netlink.call(local_route(index(id), address));
  }
  return outcome;
}

void Taps::set_link(PortId port, bool up) {
  if (links_[raw(port)].exchange(up) == up) return;
  const std::scoped_lock held(carrier_mutex_);
  for (std::size_t i = 0; i < taps_.size(); ++i) {
    if (taps_[i].descriptor && config_.interfaces[i].port == port)
      set_carrier(taps_[i].descriptor, up);
  }
}

std::vector<MacAddress> Taps::multicast_groups(PortId port) const {
  std::set<std::array<std::uint8_t, 6>> groups;
  for (std::size_t vrf = 0; vrf < vrfs_.size(); ++vrf) {
    std::set<unsigned> taps;
    for (const InterfaceId id : vrfs_[vrf].members) {
      if (config_.interfaces[raw(id)].port == port) taps.insert(index(id));
    }
    if (taps.empty()) continue;
    std::ignore = in_vrf(static_cast<VrfId>(vrf), [&]() -> Result<> {
      // Each line has the index, the name, two counts and the address.
      std::ifstream file("/proc/thread-self/net/dev_mcast");
      unsigned link = 0;
      for (std::string word; file >> link >> word >> word >> word >> word;) {
        const auto group = MacAddress::parse(word);
        if (group && taps.contains(link)) groups.insert(group->octets);
      }
      return {};
    });
  }
  std::vector<MacAddress> all;
  all.reserve(groups.size());
  for (const auto& octets : groups) all.push_back({octets});
  return all;
}

std::optional<DropReason> Taps::send_unresolved(InterfaceId id, IpFamily family,
                                                ByteView packet) const {
  const Descriptor& raw_socket =
      vrfs_[raw(config_.interfaces[raw(id)].vrf)].raw_sockets[raw(family)];
  bool is_sent = false;
  if (family == IpFamily::ipv4) {
    const sockaddr_in to{AF_INET, 0, wire::load<in_addr>(&packet[wire::ipv4_destination]), {}};
    is_sent = send_with(raw_socket, packet, to, IPPROTO_IP, IP_PKTINFO,
                        in_pktinfo{static_cast<int>(index(id)), {}, {}});
  } else {
    const sockaddr_in6 to{AF_INET6, 0, 0, wire::load<in6_addr>(&packet[wire::ipv6_destination]), 0};
    is_sent =
        send_with(raw_socket, packet, to, IPPROTO_IPV6, IPV6_PKTINFO, in6_pktinfo{{}, index(id)});
  }
  if (is_sent) return std::nullopt;
  if (errno == EMSGSIZE) return DropReason::too_big;
  return errno == EAGAIN || errno == ENOBUFS ? DropReason::host_full : DropReason::no_neighbor;
}

}  // namespace segue::dataplane
