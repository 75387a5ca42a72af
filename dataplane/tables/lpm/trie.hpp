// Longest-prefix match: a multibit trie with prefixes pushed to the leaves. Below its root it has
// three kinds of object, and a lookup reads one cache line of each object that it passes:
//
//   node     an entry for each value of the next octet, where prefixes are dense
//   buckets  up to 64 prefixes, spread by the next few bits over lines that are each searched with
//            one vector comparison, where prefixes are sparse
//   guard    one comparison that replaces a chain of nodes with one child each, in IPv6 only
//
// So most lookups miss the cache once, whatever the family and the size of the table.
//
// Every change is a series of single-word stores, after each of which every address has either its
// old or its new result. Memory is freed by RCU. DPDK's rte_fib offers neither guarantee.
#pragma once

#include <span>

#include "dataplane/tables/lpm/subtrie.hpp"
#include "dataplane/tables/memory/reclaimer.hpp"

namespace segue::dataplane {

/// Changes the trie under one root. An address with no route yields the value 0.
template <typename Bucket>
class Trie {
 public:
  /// The root has an entry for each value of an address's first one or two octets.
  Trie(std::span<TrieEntry> root, TrieStore& store, Reclaimer& reclaimer)
      : root_(root), store_(store), reclaimer_(reclaimer) {}

  /// Adds a prefix, or changes its value. The store must have room.
  void insert(const Prefix& prefix, Slot value);

  /// Removes an inserted prefix. `cover` is the leaf of the longest remaining prefix that contains
  /// it. This allocates nothing, so it works in a full store.
  void erase(const Prefix& prefix, TrieEntry cover);

 private:
  /// A change to the addresses of one prefix. `leaf` replaces the leaves that came from prefixes of
  /// `shortest` to `length` bits.
  struct Update {
    AddressBits bits;
    unsigned length;
    unsigned shortest;
    TrieEntry leaf;

    bool inserts() const { return leaf.length() == length; }
  };

  void descend_level(std::span<TrieEntry> level, unsigned depth, const Update& update);
  void descend(TrieEntry& entry, unsigned depth, const Update& update);
  void replace_leaves(TrieEntry& entry, const Update& update);
  void change_buckets(TrieEntry& entry, unsigned depth, const Update& update);
  void split(TrieEntry& entry, unsigned depth, const Update& update);
  void prune(TrieEntry& entry, unsigned depth);
  void replace(TrieEntry& entry, TrieEntry replacement);

  std::span<TrieEntry> root_;
  TrieStore& store_;
  Reclaimer& reclaimer_;
};

}  // namespace segue::dataplane
