#include "dataplane/host/classify.hpp"

#include <linux/if_ether.h>
#include <netinet/in.h>

#include "dataplane/slow_path/icmp.hpp"

namespace segue::dataplane {
namespace {

/// IS-IS hellos are padded to the MTU. Above 1500 octets, this EtherType replaces the 802.3 length.
constexpr std::uint16_t jumbo_llc = 0x8870;
constexpr std::uint16_t lldp = 0x88cc;
constexpr std::uint8_t ospf = 89;
constexpr std::uint8_t vrrp = 112;
constexpr std::uint16_t bgp = 179;
/// RIP, RIPng, BFD, BFD echo, multihop BFD and S-BFD.
constexpr auto routing_udp_ports = std::to_array<std::uint16_t>({520, 521, 3784, 3785, 4784, 7784});

HostClass classify_payload(std::uint8_t protocol, Reader in) {
  if (protocol == ospf || protocol == vrrp) return HostClass::routing;
  if (protocol == IPPROTO_ICMPV6) {
    const std::uint8_t type = in.u8();
    if (type == packet_too_big) return HostClass::too_big;
    return type >= 133 && type <= 136 ? HostClass::neighbor : HostClass::other;
  }
  const std::uint16_t source = in.u16();
  const std::uint16_t destination = in.u16();
  const bool is_routing =
      (protocol == IPPROTO_TCP && (source == bgp || destination == bgp)) ||
      (protocol == IPPROTO_UDP && std::ranges::count(routing_udp_ports, destination) != 0);
  return is_routing ? HostClass::routing : HostClass::other;
}

}  // namespace

HostClass classify(ByteView frame) {
  Reader in(frame);
  in.skip(wire::ethernet_type);
  const std::uint16_t type = in.u16();
  if (type == ETH_P_ARP) return HostClass::neighbor;
  if (type == ETH_P_SLOW || type == lldp) return HostClass::routing;
  if (type <= ETH_DATA_LEN || type == jumbo_llc) {
    constexpr std::uint16_t osi_service_access_points = 0xfefe;
    return in.u16() == osi_service_access_points ? HostClass::routing : HostClass::other;
  }
  if (type == ETH_P_IP && in.remaining() >= wire::ipv4_size) {
    const std::uint8_t* ip = &frame[wire::ethernet_size];
    in.skip(wire::ipv4_header_size(ip));
    return classify_payload(ip[wire::ipv4_protocol], in);
  }
  if (type == ETH_P_IPV6 && in.remaining() >= wire::ipv6_size) {
    return classify_payload(in.take(wire::ipv6_size)[wire::ipv6_next_header], in);
  }
  return HostClass::other;
}

}  // namespace segue::dataplane
