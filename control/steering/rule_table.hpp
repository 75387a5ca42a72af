// The classifier's rules, each with its steering and its counter.
#pragma once

#include "control/steering/next_hop_table.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::control {

class RuleTable {
 public:
  struct Entry {
    std::shared_ptr<ResolvedNextHop> next_hop;  ///< Null if it does not steer.
    std::uint16_t counter = 0;
    std::optional<stats::Counter>
        before{};  ///< What that had counted for others, once it is known.
  };

  RuleTable(const config::Config& config, NextHopTable& next_hops)
      : config_(config), next_hops_(next_hops) {
    reconfigure({});
  }

  /// A rule that stays keeps its count, wherever it now stands.
  void reconfigure(const config::Classification& before);

  /// As the rules of the configuration.
  std::span<Entry> all() { return entries_; }
  std::span<const Entry> all() const { return entries_; }

 private:
  const config::Config& config_;
  NextHopTable& next_hops_;
  std::vector<Entry> entries_;
};

}  // namespace segue::control
