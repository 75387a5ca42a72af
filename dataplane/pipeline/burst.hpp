#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "dataplane/packet/wire.hpp"
#include "dataplane/tables/objects/action.hpp"
#include "lib/net/port.hpp"

struct rte_mbuf;

namespace segue::dataplane {

/// A set of the packets of a burst, a bit for each.
using PacketSet = std::uint64_t;

template <typename Visit>
[[gnu::always_inline]] inline void for_each_packet(PacketSet set, Visit visit) {
  // The usual set is the whole burst, which a counting loop gets through faster.
  if (set == ~PacketSet{0}) {
#pragma GCC unroll 4
    for (unsigned i = 0; i < 64; ++i) visit(i);
    return;
  }
  for (; set != 0; set &= set - 1) visit(static_cast<unsigned>(__builtin_ctzll(set)));
}

constexpr PacketSet only(unsigned packet) { return PacketSet{1} << packet; }
constexpr bool has(PacketSet set, unsigned packet) { return (set >> packet & 1) != 0; }

/// What the stages know of the packets in hand: an array for each fact, filled stage by stage.
struct Burst {
  static constexpr unsigned capacity = 64;

  template <typename T>
  struct alignas(cache_line) Column : std::array<T, capacity> {};

  PacketSet all() const { return count == capacity ? ~PacketSet{0} : only(count) - 1; }
  std::uint8_t* ip(unsigned i) const { return frame[i] + wire::ethernet_size; }
  IpFamily family(unsigned i) const { return has(ipv4, i) ? IpFamily::ipv4 : IpFamily::ipv6; }

  /// The octets of a parsed IP packet that are in its first mbuf.
  std::uint32_t readable(unsigned i) const {
    return std::min(length[i], frame_size[i] - wire::ethernet_size);
  }

  void set_vrf(unsigned i, VrfId id) {
    vrf[i] = id;
    in_vrf = id != default_vrf ? in_vrf | only(i) : in_vrf & ~only(i);
  }

  /// Follows a change to where a packet's mbuf begins or ends.
  void reload(unsigned i);

  rte_mbuf* const* packets = nullptr;
  unsigned count = 0;

  // From load(). Vector code reads whole groups, so unused frames must still point at a frame.
  Column<std::uint8_t*> frame{};
  Column<std::uint32_t> frame_size{};  ///< Of the first mbuf. For a chain it is 0 until parse().

  // From admit().
  Column<InterfaceId> interface{};
  Column<VrfId> vrf{};
  Column<std::uint16_t> tag{};  ///< Of those that were `tagged`.
  PacketSet tagged = 0;
  PacketSet in_vrf = 0;   ///< In any but the default one.
  PacketSet outside = 0;  ///< From outside the SR domain.

  // From parse(). A packet in neither family has a dropping target, and zeros elsewhere.
  PacketSet ipv4 = 0;
  PacketSet ipv6 = 0;
  PacketSet tunnels = 0;           ///< IPv6 whose next header is IP, or a routing header.
  PacketSet expiring = 0;          ///< Its hop limit lets it be received, but not forwarded.
  Column<std::uint32_t> length{};  ///< Of the IP packet, without the frame's padding.
  Column<std::uint32_t> dscp{};    ///< Or from the classifier, a class as given_class() has it.
  Column<std::uint32_t> hash{};
  Column<std::uint32_t> outer_word{};
  Column<std::uint32_t> ipv4_destination{};  ///< In host order.

  Column<Slot> target{};    ///< From route().
  Column<Action> action{};  ///< From steer(). It is never a group.

  // From any stage.
  PacketSet decapsulated = 0;
  PacketSet unusual = 0;           ///< Not for rewrite().
  Column<std::uint32_t> detail{};  ///< For an ICMP error: the pointer or the MTU.
};

}  // namespace segue::dataplane
