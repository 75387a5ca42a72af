// Matches up to 1,024 rules by the bit-vector scheme of Lakshman and Stiliadis (SIGCOMM 1998). Each
// value of each part of the key has a row with a bit for each rule that accepts the value. The AND
// of a packet's rows has the rules that match, and the lowest bit is the first of them. The cost
// does not depend on how the rules overlap.
#pragma once

#include <span>
#include <vector>

#include "dataplane/classify/header_rules.hpp"

namespace segue::dataplane {

struct BitVectors {
  static constexpr unsigned rules_per_line = 8 * cache_line;
  static constexpr unsigned max_rules = 2 * rules_per_line;

  struct alignas(cache_line) Line {
    std::array<std::uint32_t, rules_per_line / 32> words;
  };

  /// One octet of the key. Its value is the number of a row, counted from `first_line`.
  struct Octet {
    std::size_t offset;
    std::size_t first_line;
  };

  /// A port in the key. Ports that lie in the same ranges share a row.
  struct Port {
    std::size_t offset;
    std::size_t first_line;
    std::vector<std::uint16_t> rows;  ///< Indexed by the port as a little-endian load reads it.
  };

  explicit BitVectors(std::span<const HeaderRule> rules);

  unsigned lines_per_row;
  /// The first row has the rules without a pattern, and the second row those with one.
  std::vector<Line> lines;
  std::vector<Octet> octets;  ///< Only the parts that some rule looks at.
  std::vector<Port> ports;
  std::vector<RuleNumber> numbers;  ///< Indexed by bit. One past the last bit has `no_rule`.
  bool has_patterns = false;
};

}  // namespace segue::dataplane
