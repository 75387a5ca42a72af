// A burst of packets, and the per-packet state that the stages pass to one another.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "dataplane/packet/wire.hpp"
#include "dataplane/tables/objects/action.hpp"
#include "dataplane/tables/objects/next_hop.hpp"
#include "dataplane/tables/objects/target.hpp"
#include "lib/net/port.hpp"

struct rte_mbuf;

namespace segue::dataplane {

/// A subset of a burst, with one bit for each packet.
using PacketSet = std::uint64_t;

template <typename Visit>
[[gnu::always_inline]] inline void for_each_bit(PacketSet set, Visit visit) {
  for (; set != 0; set &= set - 1) visit(static_cast<std::size_t>(__builtin_ctzll(set)));
}

/// Like for_each_bit(), for a visit so short that the cost of the loop matters. Under load the set
/// is usually a full burst, for which an unrolled loop is faster.
template <std::size_t Unroll = 8, typename Visit>
[[gnu::always_inline]] inline void for_each_packet(PacketSet set, Visit visit) {
  if (set != ~PacketSet{0}) return for_each_bit(set, visit);
  for (std::size_t first = 0; first < 64; first += Unroll) {
    [&]<std::size_t... Step>(std::index_sequence<Step...>) __attribute__((always_inline)) {
      (visit(first + Step), ...);
    }(std::make_index_sequence<Unroll>());
  }
}

constexpr PacketSet only(std::size_t packet) { return PacketSet{1} << packet; }
constexpr bool has(PacketSet set, std::size_t packet) { return (set >> packet & 1) != 0; }

/// Each field is an array with an element for each packet, or a PacketSet. The stages fill them in.
struct Burst {
  static constexpr unsigned capacity = 64;

  template <typename T>
  struct alignas(cache_line) Column : std::array<T, capacity> {};

  PacketSet all() const { return count == capacity ? ~PacketSet{0} : only(count) - 1; }
  std::uint8_t* ip(std::size_t i) const { return frame[i] + wire::ethernet_size; }
  IpFamily family(std::size_t i) const { return has(ipv4, i) ? IpFamily::ipv4 : IpFamily::ipv6; }

  /// Returns how many octets of a parsed IP packet are in its first mbuf.
  std::uint32_t readable(std::size_t i) const {
    return std::min(length[i], frame_size[i] - wire::ethernet_size);
  }

  void set_vrf(std::size_t i, VrfId id) {
    vrf[i] = id;
    in_vrf = id != default_vrf ? in_vrf | only(i) : in_vrf & ~only(i);
  }

  void set_action(std::size_t i, Action replacement) {
    action[i] = replacement;
    to_list = (to_list & ~only(i)) | PacketSet{replacement.kind() == Action::Kind::list} << i;
    to_next_hop = (to_next_hop & ~only(i)) | PacketSet{replacement.kind() == Action::Kind::next_hop}
                                                 << i;
  }

  /// Takes the packets out of the sets that the parser fills.
  void forget_parse(PacketSet set) {
    for (PacketSet* each : {&ipv4, &ipv6, &tunnels, &expiring}) *each &= ~set;
  }

  /// Updates `frame` and `frame_size` after the start or end of a packet's mbuf has moved.
  void reload(std::size_t i);

  rte_mbuf* const* packets = nullptr;
  unsigned count = 0;

  // Set by load(). Vector code reads whole groups of frames, so the unused elements of the last
  // group must also point at a frame.
  Column<std::uint8_t*> frame{};
  Column<std::uint32_t> frame_size{};  ///< The first mbuf's size. 0 for a chain until it is parsed.

  // Set by admit().
  Column<InterfaceId> interface{};
  Column<VrfId> vrf{};
  Column<std::uint16_t> tag{};  ///< The VLAN tag, for packets in `tagged`.
  PacketSet tagged = 0;
  PacketSet in_vrf = 0;   ///< Packets in any VRF but the default one.
  PacketSet outside = 0;  ///< Packets from outside the SR domain.

  // Set by the parser. A packet in neither family has a dropping target and zeros elsewhere.
  PacketSet ipv4 = 0;
  PacketSet ipv6 = 0;
  PacketSet tunnels = 0;           ///< IPv6 packets whose next header is IP or a routing header.
  PacketSet expiring = 0;          ///< Hop limit 0 or 1: may be received, but not forwarded.
  Column<std::uint32_t> length{};  ///< The IP packet's length, without Ethernet padding.
  Column<std::uint32_t> dscp{};    ///< The DSCP, or a given_class() from the classifier.
  Column<std::uint32_t> hash{};
  Column<std::uint32_t> outer_word{};
  Column<std::uint32_t> ipv4_destination{};  ///< In host order.

  Column<Slot> target{};  ///< Set by route().

  // Set by steer(), which resolves every group and multipath.
  Column<Action> action{};
  Column<NextHop> next_hop{};  ///< Valid if the action is a list or a next hop.
  PacketSet to_list = 0;       ///< Packets whose action is a list.
  PacketSet to_next_hop = 0;
  PacketSet with_service = 0;  ///< Packets whose target has a service SID.

  // Set by any stage.
  PacketSet decapsulated = 0;
  PacketSet needs_slow_path = 0;   ///< Packets that rewrite() must leave to the slow path.
  Column<std::uint32_t> detail{};  ///< The pointer or the MTU for an ICMP error.
};

}  // namespace segue::dataplane
