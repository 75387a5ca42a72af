// What each forwarding class of a valid policy does
// (draft-ramasamy-idr-sr-policy-composite-perflow, section 4.3).
#pragma once

#include <array>

#include "control/policy/policy_table.hpp"

namespace segue::control {

struct ClassEntry {
  enum class Action : std::uint8_t { igp, constituent, drop };

  /// What the class does without a working constituent.
  Action fallback() const {
    return constituent != nullptr && constituent->drop_if_invalid ? Action::drop : Action::igp;
  }

  Action action = Action::igp;
  const Constituent* constituent = nullptr;  ///< Null if the class is not mapped.
};

using ClassTable = std::array<ClassEntry, forwarding_classes>;

/// `path` is per-flow, and must outlive the result.
inline ClassTable class_table(const PolicyTable& policies, const PolicyKey& key,
                              const CandidatePath& path) {
  ClassTable table;
  for (const Constituent& constituent : path.constituents) {
    ClassEntry& entry = table[raw(constituent.forwarding_class.value_or(ForwardingClass{}))];
    entry.constituent = &constituent;
    entry.action =
        policies.find_flaw(key, constituent) ? entry.fallback() : ClassEntry::Action::constituent;
  }
  return table;
}

}  // namespace segue::control
