// The vector version of parse_plain.cpp, with one packet in each SIMD lane.
#pragma once

#include <netinet/in.h>

#include "dataplane/packet/flow_hash.hpp"
#include "dataplane/packet/wire.hpp"
#include "dataplane/pipeline/lanes.hpp"
#include "dataplane/pipeline/parse.hpp"

namespace segue::dataplane {

template <typename Lanes>
class LaneParser : ColumnOps<Lanes> {
  using Ops = ColumnOps<Lanes>;
  using Words = typename Lanes::Words;

 public:
  [[gnu::flatten]] static void parse(Burst& burst, const Ingress& ingress, PacketSet packets) {
    burst.forget_parse(packets);
    PacketSet ipv4 = 0;
    PacketSet ipv6 = 0;
    for (unsigned first = 0; first < burst.count; first += Lanes::count) {
      const auto [mac_head, mac_tail, unused, type] = Lanes::quad(&burst.frame[first], 0);
      const unsigned ours =
          static_cast<unsigned>(packets >> first) &
          Lanes::set(mac_head == static_cast<std::uint32_t>(ingress.mac) &&
                     (mac_tail & 0xffffU) == static_cast<std::uint32_t>(ingress.mac >> 32));
      if (const unsigned lanes = ours & Lanes::set((type & 0xffffU) == wire::type_ipv4))
        ipv4 |= PacketSet{parse_ipv4(burst, first, lanes, ingress.hash_seed)} << first;
      if (const unsigned lanes = ours & Lanes::set((type & 0xffffU) == wire::type_ipv6))
        ipv6 |= PacketSet{parse_ipv6(burst, first, lanes, ingress.hash_seed)} << first;
    }
    burst.ipv4 |= ipv4;
    burst.ipv6 |= ipv6;
    if (const PacketSet rest = packets & ~(ipv4 | ipv6)) parse_plain(burst, ingress, rest);
  }

 private:
  /// Stores the fields that IPv4 and IPv6 have in common.
  static void put_parsed(Burst& burst, unsigned first, unsigned lanes, Words length,
                         Words traffic_class, Words hash) {
    const PacketSet packets = PacketSet{lanes} << first;
    Ops::put(burst.length, first, packets, length);
    Ops::put(burst.dscp, first, packets, traffic_class >> 2);
    Ops::put(burst.hash, first, packets, hash);
    Ops::put(burst.outer_word, first, packets, outer_word(traffic_class, hash));
  }

  static auto fits(const Burst& burst, unsigned first, Words length) {
    return length + wire::ethernet_size <= Ops::get(burst.frame_size, first);
  }

  static auto has_ports(Words protocol) {
    return protocol == +IPPROTO_TCP || protocol == +IPPROTO_UDP || protocol == +IPPROTO_SCTP;
  }

  static auto is_routable_ipv4(Words address) {
    const Words octet = address & 0xffU;
    return octet - 1U < 223U && octet != 127U && (address & 0xffffU) != (254U << 8 | 169U);
  }

  /// Accepts only valid packets without options. Returns a bit for each lane that it accepts.
  static unsigned parse_ipv4(Burst& burst, unsigned first, unsigned lanes, std::uint32_t seed) {
    const auto [start, fragment, control, source] = Lanes::quad(&burst.frame[first], 14);
    const auto [destination, ports, unused, also_unused] = Lanes::quad(&burst.frame[first], 30);
    const Words length = byte_swap(start) & 0xffffU;
    const Words protocol = control >> 8 & 0xffU;

    const auto halves = [](auto... words) { return (((words & 0xffffU) + (words >> 16)) + ...); };
    const Words checksum = halves(halves(start, fragment, control, source, destination));

    const auto readable = has_ports(protocol) && (fragment & 0xff3f0000U) == 0U &&
                          length >= wire::ipv4_size + wire::ports_size;
    put_parsed(burst, first, lanes, length, start >> 8 & 0xffU,
               flow_hash(protocol + seed, source, destination, readable ? ports : Words{}));
    Ops::put(burst.ipv4_destination, first, PacketSet{lanes} << first, byte_swap(destination));
    return lanes &
           Lanes::set((start & 0xffU) == 0x45U && length >= wire::ipv4_size &&
                      fits(burst, first, length) && checksum == 0xffffU && (control & 0xffU) > 1U &&
                      is_routable_ipv4(source) && is_routable_ipv4(destination));
  }

  /// Accepts TCP, UDP and SCTP without extension headers, and IP in IPv6 with or without a routing
  /// header. Neither address may start with 00, fe or ff. Returns a bit for each lane that it
  /// accepts.
  static unsigned parse_ipv6(Burst& burst, unsigned first, unsigned lanes, std::uint32_t seed) {
    const auto [unused, start, control, source0] = Lanes::quad(&burst.frame[first], 10);
    const auto [source1, source2, source3, target0] = Lanes::quad(&burst.frame[first], 26);
    const auto [target1, target2, target3, ports] =
        Lanes::quad(&burst.frame[first], parser_reach - 16);
    const Words length = (byte_swap(control) >> 16) + wire::ipv6_size;
    const Words protocol = control >> 16 & 0xffU;

    const Words payload = protocol == +IPPROTO_ROUTING ? ports & 0xffU : protocol;
    const auto is_tunnel = payload == +IPPROTO_IPIP || payload == +IPPROTO_IPV6;

    burst.tunnels |= PacketSet{lanes & Lanes::set(is_tunnel)} << first;
    put_parsed(burst, first, lanes, length, byte_swap(start) >> 20 & 0xffU,
               flow_hash((is_tunnel ? Words{} : protocol) + seed, source0, source1, source2,
                         source3, target0, target1, target2, target3,
                         is_tunnel ? byte_swap(start) & 0xfffffU : ports));
    return lanes &
           Lanes::set((start & 0xf0U) == 0x60U && length >= wire::ipv6_size + wire::ports_size &&
                      fits(burst, first, length) && (has_ports(protocol) || is_tunnel) &&
                      control >> 24 > 1U && (source0 & 0xffU) - 1U < 0xfdU &&
                      (target0 & 0xffU) - 1U < 0xfdU);
  }
};

}  // namespace segue::dataplane
