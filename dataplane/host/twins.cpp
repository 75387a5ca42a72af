#include "dataplane/host/twins.hpp"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/ioctl.h>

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

using host::Request;
using host::socket_family;

constexpr int loopback_index = 1;

void set_carrier(const Descriptor& tap, bool up) {
  int carrier = up ? 1 : 0;
  ioctl(tap.get(), TUNSETCARRIER, &carrier);
}

/// With no offload asked for, the kernel finishes checksums and segments before it hands over.
Result<Descriptor> open_tap(const std::string& name) {
  Descriptor tap(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC));
  ifreq request = request_for(name);
  request.ifr_flags = static_cast<short>(IFF_TAP | IFF_NO_PI | IFF_TUN_EXCL);
  if (!tap || ioctl(tap.get(), TUNSETIFF, &request) != 0) {
    return fail(
        "cannot make {}: {}; {}", name, error_text(),
        errno == EBUSY ? "give `tap` another name" : "it needs /dev/net/tun and CAP_NET_ADMIN");
  }
  set_carrier(tap, false);
  return tap;
}

Request bring_up(unsigned index) {
  return {RTM_NEWLINK, 0, ifinfomsg{AF_UNSPEC, 0, 0, static_cast<int>(index), IFF_UP, IFF_UP}};
}

Result<> configure(host::Netlink& netlink, unsigned index, const config::Interface& settings,
                   const MacAddress& mac) {
  // It is a router's link: it takes no route from others' advertisements, and packets come to it
  // along paths that the kernel does not know.
  for (const auto& [key, value] : {std::pair("ipv6/accept_ra", "0"),
                                   {"ipv6/accept_dad", "0"},
                                   {"ipv6/keep_addr_on_down", "1"},
                                   {"ipv4/rp_filter", "0"}}) {
    exchange_sysctl(settings.tap, key, value);
  }
  Result<> outcome =
      netlink.call(bring_up(index).add(IFLA_ADDRESS, mac.octets).add(IFLA_MTU, settings.mtu));
  for (const auto& [address, length] : settings.addresses) {
    if (!outcome) break;
    const ifaddrmsg header{socket_family(address.family), length, IFA_F_NODAD, 0, index};
    outcome = netlink.call(
        Request(RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE, header).add(IFA_LOCAL, address.bytes()));
  }
  return outcome.map_error([&](const std::string& cause) {
    return fmt::format("cannot set up {}: {}", settings.tap, cause);
  });
}

Request permanent_neighbor(unsigned index, const config::Neighbor& neighbor) {
  const ndmsg header{
      socket_family(neighbor.address.family), 0, 0, static_cast<int>(index), NUD_PERMANENT, 0, 0};
  return Request(RTM_NEWNEIGH, NLM_F_CREATE | NLM_F_REPLACE, header)
      .add(NDA_DST, neighbor.address.bytes())
      .add(NDA_LLADDR, neighbor.adjacency.mac.octets);
}

/// The kernel then answers for the address, but does not list it, choose it as a source, or offer
/// it to an IGP.
Request local_route(unsigned index, const IpAddress& address) {
  const rtmsg header{AF_INET6,      128,           0,         0, RT_TABLE_LOCAL,
                     RTPROT_STATIC, RT_SCOPE_HOST, RTN_LOCAL, 0};
  return Request(RTM_NEWROUTE, NLM_F_CREATE, header)
      .add(RTA_DST, address.bytes())
      .add(RTA_OIF, index);
}

template <typename Address, typename Info>
void send_with(const Descriptor& socket, ByteView packet, Address to, int level, int type,
               const Info& info) {
  alignas(cmsghdr) std::array<std::byte, CMSG_SPACE(sizeof info)> control{};
  iovec data{const_cast<std::uint8_t*>(packet.data()), packet.size()};
  const msghdr message{&to, sizeof to, &data, 1, control.data(), control.size(), 0};
  cmsghdr* header = CMSG_FIRSTHDR(&message);
  header->cmsg_len = CMSG_LEN(sizeof info);
  header->cmsg_level = level;
  header->cmsg_type = type;
  std::memcpy(CMSG_DATA(header), &info, sizeof info);
  sendmsg(socket.get(), &message, MSG_DONTWAIT);
}

}  // namespace

Twins::Twins(const config::Config& config, std::span<const Interface> interfaces)
    : twins_(interfaces.size()), raw_sockets_(config.vrfs.size()) {
  std::vector<std::vector<InterfaceId>> members(config.vrfs.size());
  for (std::size_t i = 0; i < interfaces.size(); ++i) {
    if (interfaces[i].has_twin)
      members[raw(interfaces[i].vrf)].push_back(static_cast<InterfaceId>(i));
  }
  for (std::size_t vrf = 0; vrf < members.size(); ++vrf) {
    if (members[vrf].empty()) continue;
    const std::string& netns = config.vrfs[vrf].netns;
    const Result<> made =
        (netns.empty() ? Result<>{} : host::ensure_namespace(netns)).and_then([&] {
          return host::in_namespace(netns, [&] {
            return populate(config, interfaces, static_cast<VrfId>(vrf), members[vrf]);
          });
        });
    if (!made) {
      log::warning("VRF {} has no twins, so its neighbors must be static: {}",
                   config.vrfs[vrf].name, made.error());
    }
  }
}

/// The kernel takes tens of milliseconds to remove a device, nearly all of it waiting.
Twins::~Twins() {
  constexpr std::size_t each_thread = 16;
  std::vector<std::jthread> closers;
  for (std::size_t first = each_thread; first < twins_.size(); first += each_thread) {
    const auto part =
        std::span(twins_).subspan(first, std::min(each_thread, twins_.size() - first));
    closers.emplace_back([part] {
      for (Twin& twin : part) twin.tap = Descriptor();
    });
  }
}

Result<> Twins::populate(const config::Config& config, std::span<const Interface> interfaces,
                         VrfId vrf, std::span<const InterfaceId> members) {
  auto netlink = host::Netlink::open();
  if (!netlink) return tl::unexpected(netlink.error());
  for (const IpFamily family : {IpFamily::ipv4, IpFamily::ipv6}) {
    Descriptor& raw_socket = raw_sockets_[raw(vrf)][raw(family)];
    raw_socket = Descriptor(socket(socket_family(family), SOCK_RAW | SOCK_CLOEXEC, IPPROTO_RAW));
    if (!raw_socket) return fail("they need CAP_NET_ADMIN and CAP_NET_RAW: {}", error_text());
    // Packets that wait for one neighbor must leave room for those to others.
    constexpr int buffer = 16 << 20;
    setsockopt(raw_socket.get(), SOL_SOCKET, SO_SNDBUFFORCE, &buffer, sizeof buffer);
  }
  const auto ask = [&](Request request) {
    if (const auto done = netlink->call(request); !done) {
      log::warning("the kernel refuses a setting in VRF {}: {}", config.vrfs[raw(vrf)].name,
                   done.error());
    }
  };
  if (vrf != default_vrf) ask(bring_up(loopback_index));

  unsigned first = 0;
  for (const InterfaceId id : members) {
    const config::Interface& settings = config.interfaces[raw(id)];
    const Result<> made = open_tap(settings.tap).and_then([&](Descriptor tap) {
      const unsigned made_index = if_nametoindex(settings.tap.c_str());
      return configure(*netlink, made_index, settings, interfaces[raw(id)].mac).map([&] {
        twins_[raw(id)] = {std::move(tap), made_index, settings.port, vrf};
      });
    });
    if (!made) {
      log::warning("\"{}\" has no twin, so its neighbors must be static: {}", escape(settings.name),
                   made.error());
    }
    if (first == 0) first = index(id);
  }

  for (const config::Neighbor& neighbor : config.neighbors) {
    const Twin& twin = twins_[raw(neighbor.adjacency.interface)];
    if (twin.index != 0 && twin.vrf == vrf) ask(permanent_neighbor(twin.index, neighbor));
  }
  if (vrf == default_vrf && first != 0) {
    std::set<IpAddress> own{config.node.source_address};
    for (const config::LocalSidEntry& entry : config.srv6.sids) own.insert(entry.prefix.address);
    // One that the kernel has already is as good.
    for (const IpAddress& address : own) std::ignore = netlink->call(local_route(first, address));
  }
  return {};
}

void Twins::set_link(PortId port, bool up) {
  if (std::exchange(links_[raw(port)], up) == up) return;
  for (const Twin& twin : twins_) {
    if (twin.tap && twin.port == port) set_carrier(twin.tap, up);
  }
}

void Twins::send_to_unknown(InterfaceId id, IpFamily family, ByteView packet) const {
  const Twin& twin = twins_[raw(id)];
  const Descriptor& raw_socket = raw_sockets_[raw(twin.vrf)][raw(family)];
  if (family == IpFamily::ipv4) {
    const sockaddr_in to{AF_INET, 0, wire::load<in_addr>(&packet[wire::ipv4_destination]), {}};
    send_with(raw_socket, packet, to, IPPROTO_IP, IP_PKTINFO,
              in_pktinfo{static_cast<int>(twin.index), {}, {}});
  } else {
    const sockaddr_in6 to{AF_INET6, 0, 0, wire::load<in6_addr>(&packet[wire::ipv6_destination]), 0};
    send_with(raw_socket, packet, to, IPPROTO_IPV6, IPV6_PKTINFO, in6_pktinfo{{}, twin.index});
  }
}

}  // namespace segue::dataplane
