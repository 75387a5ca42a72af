// The header fields of the rules, in the form from which both search structures are built.
#pragma once

#include <span>
#include <vector>

#include "dataplane/classify/key.hpp"

namespace segue::dataplane {

/// A rule's position, counted from 1. If two rules match, the lower number wins.
using RuleNumber = std::uint32_t;
inline constexpr RuleNumber no_rule = 0;

/// The first rule that matches each packet.
struct Hits {
  Burst::Column<RuleNumber> plain;
  /// The first rule with a pattern whose header fields match. It matters only if it precedes
  /// `plain`.
  Burst::Column<RuleNumber> with_pattern;
  PacketSet steered_from_vrfs = 0;  ///< VRF packets that a rule steered without a service SID.
};

/// A field's position in the key, and the values of it that one rule matches.
struct RuleField {
  enum class Kind : std::uint8_t { bits, range };

  /// Valid only for `bits`.
  std::uint32_t mask() const { return mask_or_last; }
  bool takes_any() const {
    return value == 0 && mask_or_last == (kind == Kind::range ? 0xffff : 0);
  }
  friend auto operator<=>(const RuleField&, const RuleField&) = default;

  Kind kind;
  std::uint8_t size;
  std::size_t offset;
  std::uint32_t value;
  std::uint32_t mask_or_last;
};

struct HeaderRule {
  RuleNumber number;
  bool has_pattern;
  std::vector<RuleField> fields;
};

/// Returns the rules that can match a packet of the family, without those that repeat an earlier
/// rule. They all have the same fields, in the same order.
std::vector<HeaderRule> header_rules(std::span<const Rule> rules, IpFamily family);

}  // namespace segue::dataplane
