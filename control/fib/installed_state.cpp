#include "control/fib/installed_state.hpp"

namespace segue::control {

InstalledState::~InstalledState() {
  Budget unlimited(std::numeric_limits<std::size_t>::max());
  dismantle(unlimited);
}

const OwnerRecord* InstalledState::find(const Owner& owner) const {
  const OwnerState* state = find_state(owner);
  return state != nullptr && state->is_installed() ? &state->record : nullptr;
}

OwnerState* InstalledState::find_state(const Owner& owner) const {
  const auto* state = states_.find(owner);
  return state != nullptr ? state->get() : nullptr;
}

OwnerState& InstalledState::find_or_add(const Owner& owner) {
  std::unique_ptr<OwnerState>& state = states_[owner];
  if (!state) state = std::make_unique<OwnerState>(owner);
  return *state;
}

OwnerRecord InstalledState::replace(OwnerState& state, OwnerRecord record) {
  const auto* hop = std::get_if<HopTo>(&state.owner);
  if (hop != nullptr && !state.is_installed() && !record.objects.empty())
    underlay_.watch(hop->where);
  if (hop != nullptr && state.is_installed() && record.objects.empty())
    underlay_.unwatch(hop->where);
  std::swap(state.record, record);
  may_be_unused(state);
  return record;
}

void InstalledState::may_be_unused(const OwnerState& state) {
  if (!state.is_installed()) maybe_unused_.push_back(state.owner);
}

void InstalledState::remove_unused() {
  for (const Owner& owner : maybe_unused_) {
    const OwnerState* state = find_state(owner);
    if (state != nullptr && !state->is_installed() && !state->is_changed && state->users.empty())
      states_.erase(owner);
  }
  maybe_unused_.clear();
}

bool InstalledState::dismantle(Budget& budget) {
  while (!states_.empty() && !budget.is_spent()) {
    for (const auto& [owner, state] : states_.take_shard()) {
      const auto* hop = std::get_if<HopTo>(&owner);
      if (hop != nullptr && state->is_installed()) underlay_.unwatch(hop->where);
      budget.spend();
    }
  }
  return states_.empty();
}

}  // namespace segue::control
