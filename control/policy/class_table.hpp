// What each forwarding class of a valid policy does
// (draft-ramasamy-idr-sr-policy-composite-perflow, section 4.3; RFC 9256, section 8.6).
#pragma once

#include <array>

#include "control/policy/validator.hpp"

namespace segue::control {

struct ClassEntry {
  enum class Action : std::uint8_t { igp, constituent, drop };

  Action action = Action::igp;
  Action fallback = Action::igp;         ///< What it does without the constituent of its own.
  const Constituent* mapped = nullptr;   ///< That constituent, if it has one.
  const Constituent* carrier = nullptr;  ///< The one that takes its packets, if any does.
};

using ClassTable = std::array<ClassEntry, forwarding_classes>;

/// `path` is per-flow, and must outlive the result.
inline ClassTable class_table(const Validator& validator, const PolicyKey& key,
                              const CandidatePath& path) {
  using enum ClassEntry::Action;
  ClassEntry usual{path.drops_by_default ? drop : igp};
  if (const Constituent& last = path.constituents.back();
      last.is_default && validator.is_usable(key, last)) {
    usual = {.action = constituent, .carrier = &last};
  }
  usual.fallback = usual.action;

  ClassTable table;
  table.fill(usual);
  for (const Constituent& each : path.constituents) {
    if (!each.forwarding_class) continue;
    ClassEntry& entry = table[raw(*each.forwarding_class)];
    if (each.drop_if_invalid) entry = {drop, drop};
    if (validator.is_usable(key, each)) entry = {constituent, entry.fallback, nullptr, &each};
    entry.mapped = &each;
  }
  return table;
}

}  // namespace segue::control
