#pragma once

#include <cstdint>
#include <cstring>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/base/atomic.hpp"
#include "lib/net/port.hpp"

namespace segue::dataplane {

/// A next hop in one word, so that it changes in one store. A neighbor has its MAC in the low six
/// octets and its exit above them. The other kinds have exit 0, by which no packet fits, so the
/// usual path needs no test for them.
class NextHop {
 public:
  enum class Kind : std::uint8_t { unreachable, on_link, multipath, neighbor };

  static constexpr unsigned exit_of(InterfaceId interface) { return raw(interface) + 1U; }

  explicit NextHop(const Adjacency& adjacency)
      : word_(std::uint64_t{exit_of(adjacency.interface)} << exit_shift) {
    std::memcpy(&word_, adjacency.mac.octets.data(), sizeof(MacAddress));
  }
  static NextHop unreachable() { return {Kind::unreachable, 0}; }
  static NextHop on_link(InterfaceId interface) { return {Kind::on_link, raw(interface)}; }

  /// The group's members are a run of next hops, all neighbors.
  static NextHop multipath(Slot group) { return {Kind::multipath, group}; }

  Kind kind() const { return exit() != 0 ? Kind::neighbor : static_cast<Kind>(word_ >> 32); }
  unsigned exit() const { return static_cast<unsigned>(word_ >> exit_shift); }
  std::uint64_t mac_word() const { return word_; }
  Slot group() const { return static_cast<Slot>(word_); }

  /// Of a neighbor, or of a next hop that is on a link.
  InterfaceId interface() const {
    return static_cast<InterfaceId>(exit() != 0 ? exit() - 1 : word_);
  }

  NextHop load() const { return NextHop(load_acquire(word_)); }
  void publish(NextHop next_hop) { store_release(word_, next_hop.word_); }

 private:
  static constexpr unsigned exit_shift = 48;

  explicit NextHop(std::uint64_t word) : word_(word) {}
  NextHop(Kind kind, std::uint32_t value) : word_(std::uint64_t{raw(kind)} << 32 | value) {}

  std::uint64_t word_;
};

}  // namespace segue::dataplane
