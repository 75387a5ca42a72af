// A next hop, as the lcores read it.
#pragma once

#include <cstdint>
#include <cstring>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/base/atomic.hpp"
#include "lib/net/port.hpp"

namespace segue::dataplane {

/// A next hop is one word, so that it can be changed with one store. A neighbor has its MAC in the
/// low six octets and the index of its Exit above them. A multipath has the top bit set. The
/// other kinds have exit 0, whose MTU is 0, so rewrite()'s MTU check sends them to the slow path.
class NextHop {
 public:
  enum class Kind : std::uint8_t { unreachable, on_link, multipath, neighbor };

  static constexpr unsigned exit_shift = 48;

  static constexpr unsigned exit_of(InterfaceId interface) { return raw(interface) + 1U; }

  NextHop() = default;
  explicit NextHop(const Adjacency& adjacency)
      : word_(std::uint64_t{exit_of(adjacency.interface)} << exit_shift) {
    std::memcpy(&word_, adjacency.mac.octets.data(), sizeof(MacAddress));
  }
  static NextHop unreachable() { return {Kind::unreachable, 0}; }
  static NextHop on_link(InterfaceId interface) { return {Kind::on_link, raw(interface)}; }

  /// ECMP. The group's members are neighbors in consecutive next-hop slots.
  static NextHop multipath(Slot group) {
    return NextHop(std::uint64_t{1} << multipath_bit | group);
  }

  bool is_unreachable() const { return word_ == unreachable().word_; }
  bool is_multipath() const { return word_ >> multipath_bit != 0; }
  Kind kind() const {
    if (is_multipath()) return Kind::multipath;
    return exit() != 0 ? Kind::neighbor : static_cast<Kind>(word_ >> 32);
  }
  unsigned exit() const { return static_cast<unsigned>(word_ >> exit_shift); }
  std::uint64_t mac_word() const { return word_; }
  Slot group() const { return static_cast<Slot>(word_); }

  /// Valid only for a neighbor or an on-link next hop.
  InterfaceId interface() const {
    return static_cast<InterfaceId>(exit() != 0 ? exit() - 1 : word_);
  }

  NextHop load() const { return NextHop(load_acquire(word_)); }
  void publish(NextHop next_hop) { store_release(word_, next_hop.word_); }

 private:
  static constexpr unsigned multipath_bit = 63;

  explicit NextHop(std::uint64_t word) : word_(word) {}
  NextHop(Kind kind, std::uint32_t value) : word_(std::uint64_t{raw(kind)} << 32 | value) {}

  std::uint64_t word_;
};

}  // namespace segue::dataplane
