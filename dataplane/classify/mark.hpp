// The rte_flow MARK with which a NIC reports the rule that a packet matched. It has 24 bits, the
// most that mlx5 accepts.
#pragma once

#include "dataplane/classify/header_rules.hpp"

namespace segue::dataplane {

/// Never returns 0 or all ones. `rule` is the first rule that matches, or no_rule.
constexpr std::uint32_t mark_of(std::uint32_t generation, bool is_tagged, RuleNumber rule) {
  static_assert(max_rules < 1 << 15);
  return (1 + generation % 254) << 16 | (is_tagged ? 1 << 15 : 0) | rule;
}

constexpr RuleNumber rule_in(std::uint32_t mark) { return mark % (1 << 15); }

}  // namespace segue::dataplane
