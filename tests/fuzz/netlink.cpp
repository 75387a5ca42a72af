// What the kernel says of its links, addresses, neighbors and routes.

#include "lib/host/netlink.hpp"

#include <linux/nexthop.h>

#include "tests/fuzz/planes.hpp"

namespace segue::fuzz {
namespace {

constexpr std::uint32_t twin = 8;

void read_a_datagram(ByteView input) {
  for (Reader datagram(input); !datagram.empty();) {
    const host::Message message = host::read_message(datagram);
    const auto* route =
        message.change ? std::get_if<host::Route>(&message.change->subject) : nullptr;
    if (route == nullptr) continue;
    const Prefix& prefix = route->prefix;
    require(prefix.length <= prefix.address.bits() &&
                prefix == Prefix::of(prefix.address, prefix.length),
            "a route has no sound prefix");
  }
}

/// From the datagram to the tables. A dump that has none of it must leave none of it.
void mirror_a_datagram(ByteView input) {
  Planes planes(input);
  planes.headend().attachment(default_vrf).set_twins(std::array{twin - 1, twin, 0U, 0U});
  host::Mirror& mirror = planes.headend().attachment(default_vrf).mirror();
  const auto dump_a_bare_link = [&] {
    for (int second = 0; second < 2; ++second) mirror.age();
    mirror.begin_dump();
    mirror.apply({host::Change::Kind::dumped, host::Link{host::LinkIndex{twin}, true}});
    mirror.end_dump();
    mirror.take_stale_neighbors();
    mirror.take_neighbors_to_probe();
    return planes.holdings();
  };
  const auto before = dump_a_bare_link();
  for (Reader datagram(input); !datagram.empty();) {
    const host::Message message = host::read_message(datagram);
    if (message.change) mirror.apply(*message.change);
    planes.settle();
  }
  require(dump_a_bare_link() == before, "something has outlasted a dump");
}

std::vector<Bytes> netlink_seeds() {
  using host::Request;
  const auto gateway = test::ip("2001:db8:f::9").octets;
  const rtmsg route{AF_INET6,          48,          0, 0, RT_TABLE_MAIN, RTPROT_STATIC,
                    RT_SCOPE_UNIVERSE, RTN_UNICAST, 0};
  const auto far = test::ip("2001:db8:100::").octets;
  const Bytes two_paths =
      test::hex("1c00 0001 08000000 1400 0500" + to_hex(gateway) + "0800 0000 07000000");
  std::array requests{
      Request(RTM_NEWLINK, 0, ifinfomsg{0, 0, 0, twin - 1, 0x10001, 0}),
      Request(RTM_NEWADDR, 0, ifaddrmsg{AF_INET6, 64, 0, 0, twin})
          .add(IFA_ADDRESS, test::ip("2001:db8:f::1").octets),
      Request(RTM_NEWNEIGH, 0, ndmsg{AF_INET6, 0, 0, twin, NUD_STALE, 0, 0})
          .add(NDA_DST, gateway)
          .add(NDA_LLADDR, test::port_mac.octets),
      Request(RTM_NEWROUTE, 0, route).add(RTA_DST, gateway).add(RTA_OIF, twin),
      Request(RTM_NEWROUTE, 0, route)
          .add(RTA_DST, far)
          .add(RTA_OIF, twin)
          .add(RTA_GATEWAY, gateway),
      Request(RTM_NEWROUTE, NLM_F_REPLACE, route).add(RTA_DST, far).add(RTA_MULTIPATH, two_paths),
      Request(RTM_NEWNEXTHOP, 0, nhmsg{AF_INET6, 0, 0, 0, 0})
          .add(NHA_ID, 1)
          .add(NHA_OIF, twin)
          .add(NHA_GATEWAY, gateway),
      Request(RTM_NEWNEXTHOP, 0, nhmsg{})
          .add(NHA_ID, 2)
          .add(NHA_GROUP, test::hex("01000000 02000000")),
      Request(RTM_NEWROUTE, 0, route).add(RTA_DST, far).add(RTA_PRIORITY, 5).add(RTA_NH_ID, 2),
      Request(RTM_DELROUTE, 0, route)
          .add(RTA_DST, far)
          .add(RTA_OIF, twin)
          .add(RTA_GATEWAY, gateway)};
  std::vector<Bytes> seeds(1);
  for (Request& each : requests) {
    Writer(seeds[0]).bytes(each.bytes());
    Writer(seeds.emplace_back()).bytes(each.bytes());
  }
  return seeds;
}

}  // namespace

const Target netlink_message_target{"netlink-message", read_a_datagram, netlink_seeds};
const Target netlink_target{"netlink", mirror_a_datagram, netlink_seeds};

}  // namespace segue::fuzz
