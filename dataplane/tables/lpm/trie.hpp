// Longest-prefix match: a multibit trie with a 16-bit root, 8-bit nodes, and prefixes pushed to the
// leaves. Every change is a series of single-word stores, after each of which every address has
// either its old or its new result. Nodes are freed by RCU. DPDK's rte_fib offers neither
// guarantee.
//
// IPv6 prefixes are long and sparse, so the IPv6 trie also uses path compression: a guard is one
// comparison that replaces a chain of nodes with one child each. A VRF's tries are small: they use
// guards in both families and have a single entry as the root, so an empty trie costs four octets.
#pragma once

#include <array>
#include <cstdint>

#include "dataplane/tables/memory/arena.hpp"
#include "dataplane/tables/memory/reclaimer.hpp"
#include "lib/base/atomic.hpp"
#include "lib/net/address.hpp"

namespace segue::dataplane {

/// One word of the trie: a leaf, or the slot of a node or a guard.
class TrieEntry {
 public:
  static constexpr unsigned value_bits = 22;
  static constexpr std::uint32_t node_flag = 1U << 31;
  static constexpr std::uint32_t guard_flag = 1U << 30;

  TrieEntry() = default;

  /// `length` is the length of the prefix that the leaf came from.
  static TrieEntry leaf(Slot value, unsigned length) {
    return TrieEntry(length << value_bits | value);
  }
  static TrieEntry node(Slot slot) { return TrieEntry(node_flag | slot); }
  static TrieEntry guard(Slot slot) { return TrieEntry(guard_flag | slot); }

  bool is_leaf() const { return word_ < guard_flag; }
  bool is_node() const { return (word_ & node_flag) != 0; }
  bool is_guard() const { return (word_ & guard_flag) != 0; }

  Slot slot() const { return word_ & (guard_flag - 1); }
  Slot value() const { return word_ & ((1U << value_bits) - 1); }
  unsigned length() const { return word_ >> value_bits; }

  TrieEntry load() const { return TrieEntry(load_acquire(word_)); }
  void publish(TrieEntry entry) { store_release(word_, entry.word_); }

  friend bool operator==(TrieEntry, TrieEntry) = default;

 private:
  explicit TrieEntry(std::uint32_t word) : word_(word) {}

  std::uint32_t word_;
};

inline constexpr unsigned trie_fanout = 256;
using TrieNode = std::array<TrieEntry, trie_fanout>;

/// An address whose first `length` bits match `bits` continues at `hit`. Any other ends at `miss`.
struct alignas(32) TrieGuard {
  AddressBits bits;
  TrieEntry hit;
  TrieEntry miss;
  std::uint32_t length;

  bool matches(AddressBits address) const { return (address ^ bits) >> (128 - length) == 0; }
};

/// The memory that tries share.
struct TrieStore {
  static constexpr unsigned root_nodes = 256;

  explicit TrieStore(std::uint32_t routes);

  /// Whether there are certainly enough free nodes and guards for this many insertions.
  bool has_room_for(std::size_t insertions) const {
    return nodes.pool().available() >= 2 * insertions &&
           guards.pool().available() >= 2 * insertions;
  }

  /// Returns the value for an address, starting from `entry`, which its first `octet` octets led
  /// to.
  Slot walk(TrieEntry entry, const std::uint8_t* address, unsigned octet) const {
    while (!entry.is_leaf()) {
      if (entry.is_node()) {
        entry = nodes[entry.slot()][address[octet++]].load();
      } else {
        const TrieGuard& guard = guards[entry.slot()];
        entry = (guard.matches(address_bits_of(address)) ? guard.hit : guard.miss).load();
        octet = guard.length / 8;
      }
    }
    return entry.value();
  }

  Arena<TrieNode> nodes;
  Arena<TrieGuard> guards;
};

/// An address with no route yields the value 0.
class Trie {
 public:
  static constexpr unsigned root_bits = 16;

  Trie(IpFamily family, TrieStore& store, Reclaimer& reclaimer);

  /// Wraps a VRF's small trie at `root`, so that it can be changed.
  Trie(TrieEntry& root, TrieStore& store, Reclaimer& reclaimer)
      : store_(store), reclaimer_(reclaimer), root_(&root), uses_guards_(true), is_small_(true) {}

  /// Adds a prefix, or changes its value. The store must have room.
  void insert(const Prefix& prefix, Slot value);

  /// Removes an inserted prefix. `cover` is the leaf of the longest remaining prefix that contains
  /// it.
  void erase(const Prefix& prefix, TrieEntry cover);

  /// Any thread may call this. The packet path has its own versions for bursts, in route.cpp.
  Slot lookup(const std::uint8_t* address) const {
    if (is_small_) return store_.walk(root_->load(), address, 0);
    return store_.walk(root_[address[0] << 8 | address[1]].load(), address, root_bits / 8);
  }

  const TrieEntry* root() const { return root_; }
  const TrieStore& store() const { return store_; }

 private:
  /// A node, or the root, and the bits of an address that choose among its entries.
  struct Level {
    TrieEntry* entries;
    unsigned first_bit;
    unsigned end_bit;

    std::span<TrieEntry> covered_by(AddressBits bits, unsigned length) const;
  };

  /// A change to the addresses of one prefix. `leaf` replaces the leaves that came from prefixes of
  /// `shortest` to `length` bits.
  struct Update {
    AddressBits bits;
    unsigned length;
    unsigned shortest;
    TrieEntry leaf;
  };

  void apply(const Update& update);
  void descend(const Level& level, const Update& update);
  void descend(TrieEntry& entry, unsigned depth, const Update& update);
  void replace_leaves(TrieEntry& entry, const Update& update);
  void split(TrieEntry& entry, unsigned depth, const Update& update);
  void prune(TrieEntry& entry, unsigned depth);
  Level level_of(TrieEntry node, unsigned depth);
  TrieEntry new_node(TrieEntry fill);
  TrieEntry new_guard(AddressBits bits, unsigned length, TrieEntry hit, TrieEntry miss);

  TrieStore& store_;
  Reclaimer& reclaimer_;
  TrieEntry* root_;
  bool uses_guards_;
  bool is_small_ = false;
};

}  // namespace segue::dataplane
