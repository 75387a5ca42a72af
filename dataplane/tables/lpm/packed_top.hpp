// The first 24 bits of an IPv4 trie, packed for the packet path.
//
// A trie node is a kibibyte of mostly repeated leaves, and with a large table a lookup spends its
// time waiting for the node to load. Here each run of equal leaves is stored once and found by
// counting bits, so the table is several times smaller and stays in cache. A packed node is
// replaced, never modified. The trie remains the source, and serves the rare longer prefixes.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "dataplane/tables/lpm/trie.hpp"

namespace segue::dataplane {

/// The first cache line of a packed node. Further runs follow in the next lines.
struct alignas(cache_line) PackedNode {
  static constexpr unsigned own_runs = 7;

  /// Returns the entry for an octet: a leaf, or a node of the trie itself.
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

  /// Repacks the nodes that a change to `prefix` in the trie has affected.
  void refresh(const Prefix& prefix);

  /// Indexed by the top 16 bits. An entry is a leaf or a packed node. If there was no room to pack
  /// the node, the entry is a guard, which means that the trie itself must be searched.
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
