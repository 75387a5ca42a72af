// Matches the header fields of one IP version's rules, using DPDK's ACL library.
#pragma once

#include <memory>
#include <span>

#include "dataplane/classify/key.hpp"
#include "lib/config/dataplane.hpp"

struct rte_acl_ctx;

namespace segue::dataplane {

/// A rule's position, counted from 1. If two rules match, the lower number wins.
using RuleNumber = std::uint32_t;
inline constexpr RuleNumber no_rule = 0;

/// The first rule that matches each packet.
struct Hits {
  Burst::Column<RuleNumber> plain;
  /// The first rule with a pattern whose header fields match.
  Burst::Column<RuleNumber> with_pattern;
  PacketSet steered_from_vrfs = 0;  ///< VRF packets that a rule steered without a service SID.
};

class Acl {
 public:
  /// The EAL must be running, unless no rule applies to the family.
  static Result<Acl> build(std::span<const Rule> rules, IpFamily family,
                           config::InstructionSet instruction_set);

  /// Whether the rules read more of a key than its addresses, protocol and ports.
  bool reads_whole_keys() const { return reads_whole_keys_; }

  /// Leaves `hits` unchanged if there are no rules, and `hits.with_pattern` unchanged if no rule
  /// has a pattern.
  void search(const Keys& keys, PacketSet packets, Hits& hits) const;

 private:
  std::shared_ptr<rte_acl_ctx> context_;
  int algorithm_ = 0;
  unsigned categories_ = 1;
  bool reads_whole_keys_ = false;
};

}  // namespace segue::dataplane
