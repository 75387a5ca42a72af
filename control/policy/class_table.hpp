// What each forwarding class of a valid policy does
// (draft-ramasamy-idr-sr-policy-composite-perflow, section 4.3; RFC 9256, section 8.6).
#pragma once

#include <array>

#include "control/policy/validator.hpp"

namespace segue::control {

struct ClassEntry {
  enum class Action : std::uint8_t { igp, constituent, drop };

  Action action = Action::igp;
  Action fallback = Action::igp;  ///< The action if the class's own constituent is not usable.
  const Constituent* mapped = nullptr;  ///< The class's own constituent, if it has one.
  /// The constituent that carries the class now, if any.
  const Constituent* carrier = nullptr;
};

using ClassTable = std::array<ClassEntry, forwarding_classes>;

/// `path` must be a per-flow path, and must outlive the result.
inline ClassTable class_table(const Validator& validator, const PolicyKey& key,
                              const CandidatePath& path) {
  using enum ClassEntry::Action;
  ClassEntry default_entry{path.drops_by_default ? drop : igp};
  if (const Constituent& last = path.constituents.back();
      last.is_default && validator.is_usable(key, last)) {
    default_entry = {.action = constituent, .carrier = &last};
  }
  default_entry.fallback = default_entry.action;

  ClassTable table;
  table.fill(default_entry);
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
