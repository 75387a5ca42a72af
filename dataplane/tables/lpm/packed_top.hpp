// The first 24 bits of an IPv4 trie, packed for the packet path.
//
// A trie node is a kibibyte of mostly repeated leaves, and at scale a lookup spends its time
// waiting for one. Here each run of equal leaves is stored once, and found by counting bits, so
// the table shrinks several times over and stays in cache. A packed node never changes; the trie
// remains the source, and serves the rare longer prefix.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "dataplane/tables/lpm/trie.hpp"

namespace segue::dataplane {

/// The first cache line of a packed node. Its runs go on in the next ones.
struct alignas(cache_line) PackedNode {
  static constexpr unsigned own_runs = 7;

  /// A leaf, or a node of the trie itself.
  const TrieEntry* find(std::uint8_t octet) const {
    const unsigned quarter = octet >> 6;
    const int runs_so_far = std::popcount(starts[quarter] << (~octet & 63));
    return runs.data() + runs_before[quarter] + runs_so_far - 1;
  }

  unsigned run_count() const { return runs_before[3] + std::popcount(starts[3]); }

  std::array<std::uint64_t, 4> starts;  ///< A bit for each octet at which a run begins.
  std::array<std::uint8_t, 4> runs_before;
  std::array<TrieEntry, own_runs> runs;
};

class PackedTop {
 public:
  PackedTop(const Trie& trie, std::uint32_t routes, Reclaimer& reclaimer);

  /// Follows a change to that prefix in the trie.
  void refresh(const Prefix& prefix);

  /// By the top 16 bits: a leaf, a packed node, or, if there was no room for one, a guard.
  const TrieEntry* root() const { return root_.data(); }
  const Arena<PackedNode>& nodes() const { return nodes_; }

 private:
  TrieEntry pack(const TrieNode& node);

  const Trie& trie_;
  Reclaimer& reclaimer_;
  Arena<TrieEntry> root_;
  Arena<PackedNode> nodes_;
};

}  // namespace segue::dataplane
