// The MARK that a device gives a packet. It has 24 bits, which is all that mlx5 takes.
#pragma once

#include "dataplane/classify/acl.hpp"

namespace segue::dataplane {

/// Never 0, and never all ones. `rule` is the first that matches, or no_rule if none does.
constexpr std::uint32_t mark_of(std::uint32_t generation, bool is_tagged, RuleNumber rule) {
  static_assert(max_rules < 1 << 15);
  return (1 + generation % 254) << 16 | (is_tagged ? 1 << 15 : 0) | rule;
}

constexpr RuleNumber rule_in(std::uint32_t mark) { return mark % (1 << 15); }

}  // namespace segue::dataplane
