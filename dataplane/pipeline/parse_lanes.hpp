// The vector version of parse_plain.cpp, with one packet in each SIMD lane. It is compiled once for
// each instruction set, whose source file supplies:
//
//   Lanes::Words                  a vector of 32-bit words
//   Lanes::count                  the number of words in a vector
//   Lanes::quad(frames, offset)   four consecutive words of each frame, as four vectors
//   Lanes::set(condition)         a bit for each lane that meets the condition
//
// Nothing here may have external linkage, or the linker could make scalar code call a copy that was
// compiled with vector instructions.
#pragma once

#include <netinet/in.h>

#include <cstring>

#include "dataplane/packet/flow_hash.hpp"
#include "dataplane/packet/wire.hpp"
#include "dataplane/pipeline/parse.hpp"

namespace segue::dataplane {

template <typename Lanes>
class LaneParser {
  using Words = typename Lanes::Words;

 public:
  static void parse(Burst& burst, const Ingress& ingress) {
    PacketSet ipv4 = 0;
    PacketSet ipv6 = 0;
    for (unsigned first = 0; first < burst.count; first += Lanes::count) {
      const auto [mac_head, mac_tail, unused, type] = Lanes::quad(&burst.frame[first], 0);
      const auto ours = mac_head == static_cast<std::uint32_t>(ingress.mac) &&
                        (mac_tail & 0xffffU) == static_cast<std::uint32_t>(ingress.mac >> 32);
      Fields fields{};
      if (const unsigned lanes = Lanes::set(ours && (type & 0xffffU) == wire::type_ipv4)) {
        ipv4 |= PacketSet{lanes & parse_ipv4(burst, first, ingress.hash_seed, fields)} << first;
      }
      const auto is_ipv6 = (type & 0xffffU) == wire::type_ipv6;
      if (const unsigned lanes = Lanes::set(ours && is_ipv6)) {
        Fields found;
        ipv6 |= PacketSet{lanes & parse_ipv6(burst, first, ingress.hash_seed, found)} << first;
        fields = {is_ipv6 ? found.length : fields.length,
                  is_ipv6 ? found.traffic_class : fields.traffic_class,
                  is_ipv6 ? found.hash : fields.hash};
      }
      put(burst.length, first, fields.length);
      put(burst.dscp, first, fields.traffic_class >> 2);
      put(burst.hash, first, fields.hash);
      put(burst.outer_word, first, outer_word(fields.traffic_class, fields.hash));
    }
    burst.ipv4 = ipv4 & burst.all();
    burst.ipv6 = ipv6 & burst.all();
    burst.tunnels &= burst.ipv6;
    if (const PacketSet rest = burst.all() & ~(ipv4 | ipv6)) parse_each(burst, ingress, rest);
  }

 private:
  struct Fields {
    Words length;
    Words traffic_class;
    Words hash;
  };

  static void put(Burst::Column<std::uint32_t>& column, unsigned first, Words words) {
    std::memcpy(&column[first], &words, sizeof words);
  }

  static auto fits(const Burst& burst, unsigned first, Words length) {
    Words frame_size;
    std::memcpy(&frame_size, &burst.frame_size[first], sizeof frame_size);
    return length + wire::ethernet_size <= frame_size;
  }

  static auto has_ports(Words protocol) {
    return protocol == +IPPROTO_TCP || protocol == +IPPROTO_UDP || protocol == +IPPROTO_SCTP;
  }

  static auto is_routable_ipv4(Words address) {
    const Words octet = address & 0xffU;
    return octet - 1U < 223U && octet != 127U && (address & 0xffffU) != (254U << 8 | 169U);
  }

  /// Accepts only valid packets without options. Returns a bit for each lane that it accepts.
  static unsigned parse_ipv4(Burst& burst, unsigned first, std::uint32_t seed, Fields& fields) {
    const auto [start, fragment, control, source] = Lanes::quad(&burst.frame[first], 14);
    const auto [destination, ports, unused, also_unused] = Lanes::quad(&burst.frame[first], 30);
    const Words length = byte_swap(start) & 0xffffU;
    const Words protocol = control >> 8 & 0xffU;

    const auto halves = [](auto... words) { return (((words & 0xffffU) + (words >> 16)) + ...); };
    const Words checksum = halves(halves(start, fragment, control, source, destination));

    const auto readable = has_ports(protocol) && (fragment & 0xff3f0000U) == 0U &&
                          length >= wire::ipv4_size + wire::ports_size;
    fields = {length, start >> 8 & 0xffU,
              flow_hash(protocol + seed, source, destination, readable ? ports : Words{})};
    put(burst.ipv4_destination, first, byte_swap(destination));
    return Lanes::set((start & 0xffU) == 0x45U && length >= wire::ipv4_size &&
                      fits(burst, first, length) && checksum == 0xffffU && (control & 0xffU) > 1U &&
                      is_routable_ipv4(source) && is_routable_ipv4(destination));
  }

  /// Accepts TCP, UDP and SCTP without extension headers, and IP in IPv6 with or without a routing
  /// header. Neither address may start with 00, fe or ff. Returns a bit for each lane that it
  /// accepts.
  static unsigned parse_ipv6(Burst& burst, unsigned first, std::uint32_t seed, Fields& fields) {
    const auto [start, control, source0, source1] = Lanes::quad(&burst.frame[first], 14);
    const auto [source2, source3, target0, target1] = Lanes::quad(&burst.frame[first], 30);
    const auto [target2, target3, ports, unused] = Lanes::quad(&burst.frame[first], 46);
    const Words length = (byte_swap(control) >> 16) + wire::ipv6_size;
    const Words protocol = control >> 16 & 0xffU;

    const Words payload = protocol == +IPPROTO_ROUTING ? ports & 0xffU : protocol;
    const auto is_tunnel = payload == +IPPROTO_IPIP || payload == +IPPROTO_IPV6;

    burst.tunnels |= PacketSet{Lanes::set(is_tunnel)} << first;
    fields = {length, byte_swap(start) >> 20 & 0xffU,
              flow_hash((is_tunnel ? Words{} : protocol) + seed, source0, source1, source2, source3,
                        target0, target1, target2, target3,
                        is_tunnel ? byte_swap(start) & 0xfffffU : ports)};
    return Lanes::set((start & 0xf0U) == 0x60U && length >= wire::ipv6_size + wire::ports_size &&
                      fits(burst, first, length) && (has_ports(protocol) || is_tunnel) &&
                      control >> 24 > 1U && (source0 & 0xffU) - 1U < 0xfdU &&
                      (target0 & 0xffU) - 1U < 0xfdU);
  }
};

}  // namespace segue::dataplane
