#include "dataplane/tables/lpm/packed_top.hpp"

#include <algorithm>
#include <cstring>

namespace segue::dataplane {
namespace {

constexpr std::uint32_t root_size = 1 << Trie::root_bits;

constexpr std::uint32_t lines_for(unsigned runs) {
  return static_cast<std::uint32_t>(
      divide_up(offsetof(PackedNode, runs) + runs * sizeof(TrieEntry), cache_line));
}

/// Allows for every node at every size, because a freed run of slots is reused only at its own
/// size.
constexpr std::uint32_t capacity_for(std::uint32_t routes) {
  constexpr std::uint32_t max_lines = lines_for(trie_fanout);
  return std::min(root_size, 2 * routes) * max_lines * (max_lines + 1) / 2;
}

}  // namespace

PackedTop::PackedTop(const Trie& trie, std::uint32_t routes, Reclaimer& reclaimer)
    : trie_(trie), reclaimer_(reclaimer), root_(root_size), nodes_(capacity_for(routes)) {}

void PackedTop::refresh(const Prefix& prefix) {
  const std::uint32_t first = Reader(prefix.address.octets).u16();
  const std::uint32_t count =
      std::max(root_size >> std::min<unsigned>(prefix.length, Trie::root_bits), 1U);
  for (std::uint32_t i = first; i < first + count; ++i) {
    const TrieEntry source = trie_.root()[i];
    const TrieEntry old = root_[i];
    root_[i].publish(source.is_leaf() ? source : pack(trie_.store().nodes[source.slot()]));
    if (old.is_node())
      reclaimer_.retire(nodes_.pool(), old.slot(), lines_for(nodes_[old.slot()].run_count()));
  }
}

TrieEntry PackedTop::pack(const TrieNode& node) {
  PackedNode head{};
  std::array<TrieEntry, trie_fanout> runs;
  unsigned count = 0;
  for (unsigned octet = 0; octet < trie_fanout; ++octet) {
    if (octet % 64 == 0) head.runs_before[octet / 64] = static_cast<std::uint8_t>(count);
    if (octet != 0 && node[octet] == node[octet - 1]) continue;
    head.starts[octet / 64] |= std::uint64_t{1} << octet % 64;
    runs[count++] = node[octet];
  }
  const auto slot = nodes_.pool().allocate(lines_for(count));
  if (!slot) return TrieEntry::guard(0);
  nodes_[*slot] = head;
  std::memcpy(reinterpret_cast<std::byte*>(&nodes_[*slot]) + offsetof(PackedNode, runs),
              runs.data(), count * sizeof(TrieEntry));
  return TrieEntry::node(*slot);
}

}  // namespace segue::dataplane
