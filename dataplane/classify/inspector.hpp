// Rules with patterns. The first packets of a flow that such a rule could match are scanned, and
// the first to match anything settles the flow. Each TCP segment is scanned with those before it,
// so Hyperscan needs no stream state, and a scan outlasts a change of patterns.
#pragma once

#include <absl/container/flat_hash_map.h>

#include "dataplane/classify/acl.hpp"
#include "dataplane/classify/flow_table.hpp"
#include "lib/base/token_bucket.hpp"
#include "lib/classify/patterns.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

class Inspector : Pinned {
 public:
  using Time = TokenBucket::Clock::time_point;

  /// The rules must outlast it. It takes over the flow tables of `earlier`, if they are of the
  /// same size. Throws if a pattern does not compile, or memory is short.
  Inspector(std::span<const Rule> rules, const ClassifierSettings& settings,
            std::uint16_t generation, unsigned workers, const Inspector* earlier);

  /// Lowers the plain hits of those packets whose flows an earlier rule has recognized. Their keys
  /// must be whole. A worker past the last is a rehearsal, which knows no flow and leaves none.
  void inspect(const Burst& burst, PacketSet packets, const Keys& keys, Hits& hits, unsigned worker,
               Time now, stats::WorkerTotals& totals) const;

 private:
  struct alignas(cache_line) Lcore {
    std::shared_ptr<FlowTable> flows;
    Patterns::Scratch scratch;
    TokenBucket new_flows;
  };

  class Pass;

  std::unique_ptr<Lcore> make_spare() const;

  std::span<const Rule> rules_;
  ClassifierSettings settings_;
  std::uint16_t generation_;
  Patterns patterns_;
  std::vector<std::uint32_t> identities_;  ///< By number.
  absl::flat_hash_map<std::uint32_t, RuleNumber> numbers_;
  mutable std::vector<Lcore> lcores_;  ///< Each is written by its own lcore alone.
};

}  // namespace segue::dataplane
