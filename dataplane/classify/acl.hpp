// The header fields of the rules of one IP version, in a context of DPDK's ACL library.
#pragma once

#include <memory>
#include <span>

#include "dataplane/classify/key.hpp"
#include "lib/config/dataplane.hpp"

struct rte_acl_ctx;

namespace segue::dataplane {

/// A rule's position, counted from 1. Of two that match, the lower wins.
using RuleNumber = std::uint32_t;
inline constexpr RuleNumber no_rule = 0;

/// The first rule that matches each packet.
struct Hits {
  Burst::Column<RuleNumber> plain;
  Burst::Column<RuleNumber> with_pattern;  ///< By its headers alone.
  PacketSet steered_from_vrfs = 0;  ///< A rule has sent them into a policy, with no service SID.
};

class Acl {
 public:
  /// It needs the EAL, unless no rule suits the family.
  static Result<Acl> build(std::span<const Rule> rules, IpFamily family,
                           config::InstructionSet instruction_set);

  /// Whether it reads more of a key than addresses, protocol and ports.
  bool reads_whole_keys() const { return reads_whole_keys_; }

  /// With no rule, it leaves the hits as they are. So too `with_pattern`, if no rule has one.
  void search(const Keys& keys, PacketSet packets, Hits& hits) const;

 private:
  std::shared_ptr<rte_acl_ctx> context_;
  int algorithm_ = 0;
  unsigned categories_ = 1;
  bool reads_whole_keys_ = false;
};

}  // namespace segue::dataplane
