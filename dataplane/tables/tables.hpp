#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <optional>

#include "dataplane/tables/action.hpp"
#include "dataplane/tables/group.hpp"
#include "dataplane/tables/list.hpp"
#include "dataplane/tables/packed_top.hpp"
#include "dataplane/tables/trie.hpp"
#include "lib/net/port.hpp"
#include "lib/ring/limits.hpp"

namespace segue::dataplane {

/// An adjacency in one word, so that it changes in one store. In memory, the MAC comes first.
class NextHop {
 public:
  /// The port of a next hop that has no adjacency.
  static constexpr unsigned no_port = max_ports;

  explicit NextHop(const std::optional<Adjacency>& adjacency)
      : word_(std::uint64_t{adjacency ? raw(adjacency->port) : no_port} << port_shift) {
    if (adjacency) std::memcpy(&word_, adjacency->mac.octets.data(), sizeof(MacAddress));
  }

  unsigned port() const { return static_cast<unsigned>(word_ >> port_shift); }
  std::uint64_t mac_word() const { return word_; }

  NextHop load() const { return NextHop(load_acquire(word_)); }
  void publish(NextHop next_hop) { store_release(word_, next_hop.word_); }

 private:
  static constexpr unsigned port_shift = 48;

  explicit NextHop(std::uint64_t word) : word_(word) {}

  std::uint64_t word_;
};

/// Everything that lcores read and the control thread publishes.
///
/// The first targets are built in: that numbered as a DropReason drops for that reason. So a
/// packet with no route, or one that fails to parse, passes the later stages like any other.
struct Tables : Pinned {
  Tables(const ring::Limits& limits, Reclaimer& reclaimer);

  /// As Trie::insert() and Trie::erase(), for either family.
  void insert(const Prefix& prefix, Slot target);
  void erase(const Prefix& prefix, TrieEntry cover);

  TrieStore trie_store;
  Trie ipv4;  ///< Address to target.
  Trie ipv6;
  PackedTop ipv4_top;
  Arena<Slot> targets;   ///< Target to policy.
  Arena<Slot> policies;  ///< Policy to its current FC array. Class counters go by this slot.
  Arena<FcArray> fc_arrays;
  Arena<GroupMember> groups;
  Arena<ListLine> lists;  ///< List counters go by this slot.
  Arena<NextHop> next_hops;
  Draws draws;
};

constexpr Slot dropping_target(DropReason reason) { return raw(reason); }

}  // namespace segue::dataplane
