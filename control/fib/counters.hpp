// A packet is counted twice: by its class, in the policy that its route names, and by its segment
// list. So an explicit policy's total is the sum of its lists, which includes the traffic from its
// parents. Any other policy's total is the sum of its classes.
#pragma once

#include "control/fib/installed_state.hpp"

namespace segue::control {

struct PolicyStatus {
  /// The vectors are in the same order as the path's segment lists.
  struct Path {
    std::shared_ptr<const CandidatePath> content;
    std::vector<stats::Counter> lists;
    std::vector<std::uint16_t> path_mtus;  ///< 0 if ICMP has reported no MTU.
    /// Each list's slot in the data plane, by which a trace record names the list.
    std::vector<std::optional<std::uint32_t>> slots;
  };

  bool up_to_date = false;
  std::optional<ring::Refusal> refusal;
  stats::Counter total;          ///< Includes the traffic from the policy's parents.
  stats::ClassCounters classes;  ///< The traffic that routes steered into the policy.
  std::array<Path, 2> paths;     ///< The active path and its backup.
};

/// Reads the data plane's counters for the objects that are installed. What is not installed, or
/// not confirmed yet, reads as zero.
class FibCounters : Pinned {
 public:
  FibCounters(const InstalledState& state, const stats::StatsFile& stats)
      : state_(state), stats_(stats) {}

  /// Fills in the counters and the paths, but not `up_to_date` or `refusal`.
  PolicyStatus read_policy(const PolicyKey& key) const;
  stats::Counter read_local_sid(ResolvedNextHopId id) const;
  stats::Counter read_rule(const RuleTable::Entry& entry) const;
  /// Returns nullopt until the data plane has confirmed the session's list.
  std::optional<stats::ProbeReading> read_probe(ProbeSessionId id) const;

  /// What must be added to a policy's total when its objects change, so that the total does not
  /// jump.
  stats::Counter carried_over(const InstalledObjects& before, const InstalledObjects& after) const;

 private:
  stats::ClassCounters read_classes(const InstalledObjects& installed) const;
  stats::Counter read_list(const std::optional<Ref<ring::ListId>>& list) const;

  const InstalledState& state_;
  const stats::StatsFile& stats_;
};

}  // namespace segue::control
