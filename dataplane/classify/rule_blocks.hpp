// Matches rules by comparing a packet with 16 of them at once, one in each vector lane. One octet
// of the key, the one that best tells the rules apart, selects the few blocks of rules that can
// match. A thousand rules take about 40 KiB, which leaves the cache to the routes. The ACL
// library's trie takes megabytes.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "dataplane/classify/header_rules.hpp"

namespace segue::dataplane {

struct RuleBlocks {
  static constexpr unsigned block_size = 16;

  /// With more blocks than this to compare, the ACL library is faster.
  static constexpr unsigned max_blocks_to_compare = 4;

  /// One word of each rule in a block.
  struct alignas(cache_line) Row : std::array<std::uint32_t, block_size> {};

  /// A block is these rows, and then a row of values and a row of masks for each of `offsets`. A
  /// word of ports has the source port in its high half. A lane without a rule has `no_rule` and
  /// matches every packet.
  enum : std::uint8_t { numbers_row, first_ports_row, port_spans_row, fixed_rows };

  /// Consecutive blocks, whose rules are in order.
  struct Candidates {
    std::uint32_t first_row;
    std::uint32_t end_row;
  };

  /// Set in the number of a rule that has a pattern.
  static constexpr RuleNumber pattern_flag = 1U << 31;

  /// Returns nullopt if no octet divides the rules into sets that are small enough.
  static std::optional<RuleBlocks> build(std::span<const HeaderRule> rules);

  std::size_t selector = 0;                  ///< The offset in the key of the selecting octet.
  std::array<Candidates, 256> candidates{};  ///< Indexed by that octet.
  std::vector<std::size_t> offsets;          ///< Of the key's words that rules match under a mask.
  std::vector<Row> rows;
  bool has_patterns = false;
};

}  // namespace segue::dataplane
