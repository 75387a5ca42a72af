// The classifier's rules, each with its resolved next hop and its counter.
#pragma once

#include "control/steering/next_hop_table.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::control {

class RuleTable {
 public:
  struct Entry {
    std::shared_ptr<ResolvedNextHop> next_hop;  ///< Null if the rule does not steer.
    std::uint16_t counter = 0;
    /// The counter's value when this rule took it over, once known. Counters are never cleared.
    std::optional<stats::Counter> baseline{};
  };

  RuleTable(const config::Config& config, NextHopTable& next_hops)
      : config_(config), next_hops_(next_hops) {
    reconfigure({});
  }

  /// An unchanged rule keeps its count, even if its position changes.
  void reconfigure(const config::Classification& before);

  /// In the same order as the configured rules.
  std::span<Entry> all() { return entries_; }
  std::span<const Entry> all() const { return entries_; }

 private:
  const config::Config& config_;
  NextHopTable& next_hops_;
  std::vector<Entry> entries_;
};

}  // namespace segue::control
