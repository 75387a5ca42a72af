// Fuzzes netlink messages about links, addresses, neighbors and routes: the parser alone (target
// `netlink-message`), and the netlink cache and tables behind it (target `netlink`).

#include "lib/host/netlink.hpp"

#include <linux/nexthop.h>

#include "tests/fuzz/planes.hpp"

namespace segue::fuzz {
namespace {

constexpr std::uint32_t tap = 8;

void read_a_datagram(ByteView input) {
  for (Reader datagram(input); !datagram.empty();) {
    const kernel::Message message = kernel::read_message(datagram);
    const auto* route =
        message.change ? std::get_if<kernel::Route>(&message.change->subject) : nullptr;
    if (route == nullptr) continue;
    const Prefix& prefix = route->prefix;
    require(prefix.length <= prefix.address.bits() &&
                prefix == Prefix::of(prefix.address, prefix.length),
            "a route has no sound prefix");
  }
}

/// Applies the datagram's messages to the netlink cache and the headend's tables. A later dump that
/// holds only a bare link must remove everything that the messages added.
void apply_a_datagram(ByteView input) {
  Planes planes(input);
  planes.headend().vrf_interfaces(default_vrf).set_taps(std::array{tap - 1, tap, 0U, 0U});
  kernel::NetlinkCache& netlink_cache =
      planes.headend().vrf_interfaces(default_vrf).netlink_cache();
  const auto dump_a_bare_link = [&] {
    for (int second = 0; second < 2; ++second) netlink_cache.age();
    netlink_cache.begin_dump();
    netlink_cache.apply({kernel::Change::Kind::dumped, kernel::Link{kernel::LinkIndex{tap}, true}});
    netlink_cache.end_dump();
    netlink_cache.take_stale_neighbors();
    netlink_cache.take_neighbors_to_probe();
    return planes.resource_counts();
  };
  const auto before = dump_a_bare_link();
  for (Reader datagram(input); !datagram.empty();) {
    const kernel::Message message = kernel::read_message(datagram);
    if (message.change) netlink_cache.apply(*message.change);
    planes.settle();
  }
  require(dump_a_bare_link() == before, "something has outlasted a dump");
}

std::vector<Bytes> netlink_seeds() {
  using host::NetlinkRequest;
  const auto gateway = test::ip("2001:db8:f::9").octets;
  const rtmsg route{AF_INET6,          48,          0, 0, RT_TABLE_MAIN, RTPROT_STATIC,
                    RT_SCOPE_UNIVERSE, RTN_UNICAST, 0};
  const auto far = test::ip("2001:db8:100::").octets;
  const Bytes two_paths =
      test::hex("1c00 0001 08000000 1400 0500" + to_hex(gateway) + "0800 0000 07000000");
  std::array requests{
      NetlinkRequest(RTM_NEWLINK, 0, ifinfomsg{0, 0, 0, tap - 1, 0x10001, 0}),
      NetlinkRequest(RTM_NEWADDR, 0, ifaddrmsg{AF_INET6, 64, 0, 0, tap})
          .add(IFA_ADDRESS, test::ip("2001:db8:f::1").octets),
      NetlinkRequest(RTM_NEWNEIGH, 0, ndmsg{AF_INET6, 0, 0, tap, NUD_STALE, 0, 0})
          .add(NDA_DST, gateway)
          .add(NDA_LLADDR, test::port_mac.octets),
      NetlinkRequest(RTM_NEWROUTE, 0, route).add(RTA_DST, gateway).add(RTA_OIF, tap),
      NetlinkRequest(RTM_NEWROUTE, 0, route)
          .add(RTA_DST, far)
          .add(RTA_OIF, tap)
          .add(RTA_GATEWAY, gateway),
      NetlinkRequest(RTM_NEWROUTE, NLM_F_REPLACE, route)
          .add(RTA_DST, far)
          .add(RTA_MULTIPATH, two_paths),
      NetlinkRequest(RTM_NEWNEXTHOP, 0, nhmsg{AF_INET6, 0, 0, 0, 0})
          .add(NHA_ID, 1)
          .add(NHA_OIF, tap)
          .add(NHA_GATEWAY, gateway),
      NetlinkRequest(RTM_NEWNEXTHOP, 0, nhmsg{})
          .add(NHA_ID, 2)
          .add(NHA_GROUP, test::hex("01000000 02000000")),
      NetlinkRequest(RTM_NEWROUTE, 0, route)
          .add(RTA_DST, far)
          .add(RTA_PRIORITY, 5)
          .add(RTA_NH_ID, 2),
      NetlinkRequest(RTM_DELROUTE, 0, route)
          .add(RTA_DST, far)
          .add(RTA_OIF, tap)
          .add(RTA_GATEWAY, gateway)};
  std::vector<Bytes> seeds(1);
  for (NetlinkRequest& each : requests) {
    Writer(seeds[0]).bytes(each.bytes());
    Writer(seeds.emplace_back()).bytes(each.bytes());
  }
  return seeds;
}

}  // namespace

const Target netlink_message_target{"netlink-message", read_a_datagram, netlink_seeds};
const Target netlink_target{"netlink", apply_a_datagram, netlink_seeds};

}  // namespace segue::fuzz
