// Payload inspection, for rules with patterns. If a flow's headers match such a rule, its first
// packets are scanned, and the first match decides the rule for the rest of the flow. Each TCP
// segment is scanned together with those before it, so Hyperscan needs no stream state, and a scan
// survives a change of patterns.
#pragma once

#include <absl/container/flat_hash_map.h>

#include "dataplane/classify/flow_table.hpp"
#include "dataplane/classify/header_rules.hpp"
#include "lib/base/token_bucket.hpp"
#include "lib/classify/patterns.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

class Inspector : Pinned {
 public:
  using Time = TokenBucket::Clock::time_point;

  /// `rules` must outlive the inspector. It takes over the flow tables of `earlier` if they have
  /// the same size. Throws if a pattern does not compile or memory is short.
  Inspector(std::span<const Rule> rules, const ClassifierSettings& settings,
            std::uint16_t generation, unsigned workers, const Inspector* earlier);

  /// Updates `hits.plain` for each packet whose flow matched a pattern rule that comes before its
  /// current hit. The keys must be whole. A worker number past the last means a dry run, which uses
  /// an empty, temporary flow table.
  void inspect(const Burst& burst, PacketSet packets, const Keys& keys, Hits& hits, unsigned worker,
               Time now, stats::WorkerTotals& totals) const;

 private:
  struct alignas(cache_line) Lcore {
    std::shared_ptr<FlowTable> flows;
    Patterns::Scratch scratch;
    TokenBucket new_flows;
  };

  class Pass;

  std::unique_ptr<Lcore> make_dry_run_lcore() const;

  std::span<const Rule> rules_;
  ClassifierSettings settings_;
  std::uint16_t generation_;
  Patterns patterns_;
  std::vector<std::uint32_t> identities_;  ///< Indexed by rule number.
  absl::flat_hash_map<std::uint32_t, RuleNumber> numbers_;
  mutable std::vector<Lcore> lcores_;  ///< Each element is written only by its own lcore.
};

}  // namespace segue::dataplane
