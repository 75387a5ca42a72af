// Matches the rules that do not suit RuleBlocks, using DPDK's ACL library.
#pragma once

#include <memory>
#include <span>

#include "dataplane/classify/header_rules.hpp"
#include "lib/config/dataplane.hpp"

struct rte_acl_ctx;

namespace segue::dataplane {

class Acl {
 public:
  /// The EAL must be running.
  static Result<Acl> build(std::span<const HeaderRule> entries,
                           config::InstructionSet instruction_set);

  /// Leaves `hits.with_pattern` unchanged if no rule has a pattern.
  void search(const Keys& keys, PacketSet packets, Hits& hits) const;

 private:
  std::shared_ptr<rte_acl_ctx> context_;
  int algorithm_ = 0;
  unsigned categories_ = 1;
};

}  // namespace segue::dataplane
