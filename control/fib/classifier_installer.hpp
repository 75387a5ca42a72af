#pragma once

#include "control/fib/installed_state.hpp"

namespace segue::control {

/// Decides when the classifier must be sent, and builds its commands. The rules are always sent as
/// a whole, after the data plane has confirmed the targets that they steer into.
class ClassifierInstaller : Pinned {
 public:
  ClassifierInstaller(const FibInputs& inputs, const InstalledState& state,
                      const stats::StatsFile& stats);

  void reconfigure(const config::Config& before);
  /// Makes the classifier due if a rule was sent without its target, and the target now exists.
  void retry();

  /// While policies are being relearned after a restart, rules that steer are held back: the old
  /// rules still lead to complete policies, and the new ones would not.
  bool is_due(bool is_relearning) const;

  /// Each command is a transaction of its own. Empty if a target is not confirmed yet, in which
  /// case the classifier stays due.
  std::vector<ring::Command> take_commands(const Need& need);

 private:
  const config::Config& config_;
  RuleTable& rules_;
  const InstalledState& state_;
  const stats::StatsFile& stats_;
  bool is_due_;
  std::vector<ResolvedNextHopId> missing_targets_;
};

}  // namespace segue::control
