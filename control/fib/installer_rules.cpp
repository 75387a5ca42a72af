// The installer's part in classification. The rules go as a whole, once their targets are there.

#include <algorithm>

#include "control/fib/installer.hpp"

namespace segue::control {

/// Until the policies have been learned again, the old rules steer better than new ones would.
bool Installer::owes_the_classifier() const {
  const auto steers = [](const RuleTable::Entry& entry) { return entry.next_hop != nullptr; };
  return classifier_is_due_ && !(relearning_ && std::ranges::any_of(inputs_.rules.all(), steers));
}

void Installer::sync_classifier() {
  const config::Classification& wanted = inputs_.config.classification;
  std::vector<ring::Command> commands;
  bool is_ready = true;
  unserved_rules_.clear();
  for (std::uint16_t i = 0; const RuleTable::Entry& entry : inputs_.rules.all()) {
    const auto target = entry.next_hop ? need(entry.next_hop->id).target : std::nullopt;
    is_ready &= !target || is_confirmed(target);
    if (entry.next_hop && !target) unserved_rules_.push_back(entry.next_hop->id);
    commands.emplace_back(ring::StageRule{i, entry.counter, wanted.rules[i].rule,
                                          target ? std::optional(target->id) : std::nullopt});
    ++i;
  }
  if (!is_ready) return;
  for (RuleTable::Entry& entry : inputs_.rules.all()) {
    if (!entry.before) entry.before = stats_.read_rule_counter(entry.counter);
  }
  commands.emplace_back(
      ring::PutClassifier{wanted.is_needed ? std::optional(wanted.settings) : std::nullopt,
                          static_cast<std::uint16_t>(wanted.rules.size())});
  for (const ring::Command& command : commands) send({&command, 1}, {});
  classifier_is_due_ = false;
}

stats::Counter Installer::read_rule(const RuleTable::Entry& entry) const {
  if (!entry.before) return {};
  return stats_.read_rule_counter(entry.counter) -= *entry.before;
}

}  // namespace segue::control
