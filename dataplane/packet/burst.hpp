#pragma once

#include <array>
#include <cstdint>

#include "dataplane/tables/action.hpp"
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

/// What the stages know of the packets in hand: an array for each fact, filled stage by stage.
struct Burst {
  static constexpr unsigned capacity = 64;

  template <typename T>
  struct alignas(cache_line) Column : std::array<T, capacity> {};

  PacketSet all() const { return count == capacity ? ~PacketSet{0} : (PacketSet{1} << count) - 1; }

  rte_mbuf* const* packets = nullptr;
  unsigned count = 0;

  // From load(). Vector code reads whole groups, so unused frames must still point at a frame.
  Column<std::uint8_t*> frame{};
  Column<std::uint32_t> frame_size{};  ///< 0 for a chain of mbufs.

  // From parse(). A packet in neither set has a dropping target, and zeros elsewhere.
  PacketSet ipv4 = 0;
  PacketSet ipv6 = 0;
  Column<std::uint32_t> length{};  ///< Of the IP packet, without the frame's padding.
  Column<std::uint32_t> dscp{};
  Column<std::uint32_t> hash{};
  Column<std::uint32_t> outer_word{};
  Column<std::uint32_t> ipv4_destination{};  ///< In host order.

  Column<Slot> target{};    ///< From route().
  Column<Action> action{};  ///< From steer(). It is never a group.
};

/// What became of a packet: it is ready to leave by a port, or is to be dropped.
class Verdict {
 public:
  Verdict() = default;
  explicit Verdict(PortId port) : code_(raw(port)) {}
  explicit Verdict(DropReason reason) : code_(drop_flag | raw(reason)) {}

  bool is_drop() const { return code_ >= drop_flag; }
  PortId port() const { return PortId{code_}; }
  DropReason reason() const { return static_cast<DropReason>(code_ & ~drop_flag); }

  friend bool operator==(Verdict, Verdict) = default;

 private:
  static constexpr std::uint16_t drop_flag = 0x8000;

  std::uint16_t code_;
};

}  // namespace segue::dataplane
