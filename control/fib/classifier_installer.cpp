#include "control/fib/classifier_installer.hpp"

#include <algorithm>

namespace segue::control {

ClassifierInstaller::ClassifierInstaller(const FibInputs& inputs, const InstalledState& state,
                                         const stats::StatsFile& stats)
    : config_(inputs.config),
      rules_(inputs.rules),
      state_(state),
      stats_(stats),
      is_due_(config_.classification.is_needed) {
  // A new data plane has new counters, so the baselines must be read again.
  for (RuleTable::Entry& entry : rules_.all()) entry.baseline.reset();
}

void ClassifierInstaller::reconfigure(const config::Config& before) {
  is_due_ |= before.classification != config_.classification;
}

void ClassifierInstaller::retry() {
  is_due_ |= std::ranges::any_of(missing_targets_,
                                 [&](ResolvedNextHopId id) { return state_.contains(id); });
}

bool ClassifierInstaller::is_due(bool is_relearning) const {
  const auto steers = [](const RuleTable::Entry& entry) { return entry.next_hop != nullptr; };
  return is_due_ && !(is_relearning && std::ranges::any_of(rules_.all(), steers));
}

std::vector<ring::Command> ClassifierInstaller::take_commands(const Need& need) {
  const config::Classification& wanted = config_.classification;
  std::vector<ring::Command> commands;
  bool is_ready = true;
  missing_targets_.clear();
  for (std::uint16_t i = 0; const RuleTable::Entry& entry : rules_.all()) {
    const auto target = entry.next_hop ? need(entry.next_hop->id).target : std::nullopt;
    is_ready &= !target || state_.is_confirmed(target);
    if (entry.next_hop && !target) missing_targets_.push_back(entry.next_hop->id);
    commands.emplace_back(ring::StageRule{i, entry.counter, wanted.rules[i].rule,
                                          target ? std::optional(target->id) : std::nullopt});
    ++i;
  }
  if (!is_ready) return {};

  for (RuleTable::Entry& entry : rules_.all()) {
    if (!entry.baseline) entry.baseline = stats_.read_rule_counter(entry.counter);
  }
  commands.emplace_back(
      ring::PutClassifier{wanted.is_needed ? std::optional(wanted.settings) : std::nullopt,
                          static_cast<std::uint16_t>(wanted.rules.size())});
  is_due_ = false;
  return commands;
}

}  // namespace segue::control
