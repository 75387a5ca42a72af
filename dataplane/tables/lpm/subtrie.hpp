// Builds the part of a trie that holds a few prefixes, and reads the prefixes back from buckets.
#pragma once

#include <absl/container/inlined_vector.h>

#include <bit>
#include <span>

#include "dataplane/tables/lpm/trie_store.hpp"

namespace segue::dataplane {

/// Returns an address with only its first `length` bits kept.
inline AddressBits first_bits(AddressBits address, unsigned length) {
  return length == 0 ? 0 : address >> (128 - length) << (128 - length);
}

/// A prefix and its value. The leaf has the prefix's length.
struct TrieRoute {
  AddressBits bits;
  TrieEntry leaf;

  friend bool operator==(const TrieRoute&, const TrieRoute&) = default;
};

/// The routes of the addresses that share their first `depth` bits.
struct Subtrie {
  /// Limits the work of one insertion, which rebuilds a whole run of buckets.
  static constexpr unsigned max_routes_in_buckets = 64;

  /// Adds a route that lies within the subtrie or covers it. Adding it again does no harm.
  void add(AddressBits address, TrieEntry leaf) {
    if (leaf.length() > depth) {
      routes.push_back({first_bits(address, leaf.length()), leaf});
    } else {
      cover = std::max(cover, leaf);
    }
  }

  /// Allocates and fills in whatever the routes need, and returns the entry to publish.
  template <typename Bucket>
  TrieEntry build(TrieStore& store);

  unsigned depth;
  TrieEntry cover = TrieEntry::leaf(0, 0);  ///< The result where none of `routes` matches.
  absl::InlinedVector<TrieRoute, max_routes_in_buckets + 1> routes{};  ///< Longer than `depth`.
};

/// Calls `visit(address, leaf)` for each leaf in a run of buckets. The address is one that the
/// leaf's prefix contains. `address` and `depth` give the run's place in the trie.
template <typename Bucket>
void for_each_leaf(TrieStore& store, TrieEntry buckets, AddressBits address, unsigned depth,
                   auto visit) {
  const AddressBits start = first_bits(address, depth);
  for (std::uint32_t line = 0; line < buckets.lines(); ++line) {
    auto& bucket = store.at<Bucket>(buckets.slot() + line);
    unsigned i = 0;
    for (; i < Bucket::capacity && bucket.keys[i] != 0; ++i) {
      const AddressBits key = bucket.keys[i] & (bucket.keys[i] - 1);
      visit(start | key << (128 - Bucket::key_bits) >> depth, bucket.leaves[i]);
    }
    visit(start | AddressBits{line} << (128 - depth - buckets.stride()), bucket.leaves[i]);
  }
}

TrieEntry new_node(TrieStore& store, TrieEntry fill);
TrieEntry new_guard(TrieStore& store, const TrieGuard& guard);

}  // namespace segue::dataplane
