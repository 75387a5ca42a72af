#include "control/fib/installer.hpp"

#include <algorithm>

namespace segue::control {
namespace {

constexpr std::size_t retries_at_once = 1024;

/// Building an owner takes about as long as sending this many routes.
constexpr std::size_t steps_per_build = 3;

constexpr ring::Refusal unknown_target{ring::Refusal::Cause::unknown_id, ring::Table::target};

bool exists_only_while_needed(const Owner& owner) {
  return std::holds_alternative<HopTo>(owner) || std::holds_alternative<IgpPathTo>(owner);
}

}  // namespace

Installer::Installer(const FibInputs& inputs, RouteTable& routes, const stats::StatsFile& stats)
    : inputs_(inputs),
      routes_(routes),
      state_(inputs.underlay),
      counters_(state_, stats),
      classifier_(inputs, state_, stats),
      relearning_(stats.is_forwarding()),
      sync_points_{ring::SyncPoint::forward} {
  send(std::array{ring::Command(ring::SyncPoint::begin_replay)}, {});
  if (!relearning_) sync_points_.push_back(ring::SyncPoint::end_replay);
  reconfigure(inputs_.config);

  for (const auto& entry : inputs_.policies.probe_sessions().all()) changed(entry.first);
  policy_replay_.restart({IpAddress{IpFamily::ipv4}, {}});
}

void Installer::reconfigure(const config::Config& before) {
  const config::Config& config = inputs_.config;
  settings_ = {config.classifier, config.reflector};
  classifier_.reconfigure(before);
  for (const auto* all : {&before.link_protection, &config.link_protection}) {
    for (const config::LinkProtection& each : *all)
      mark_changed(state_.find_or_add(each.interface));
  }
  if (before.node.igp_path == config.node.igp_path && before.srv6.compress == config.srv6.compress)
    return;
  state_.for_each_installed([&](OwnerState& state) { mark_changed(state); });
}

void Installer::changed(const Owner& owner) {
  // A resolved next hop is not installed until a route needs it.
  if (std::holds_alternative<PolicyKey>(owner) || std::holds_alternative<ProbeSessionId>(owner) ||
      state_.contains(owner) || refusals_.contains(owner)) {
    mark_changed(state_.find_or_add(owner));
  }
}

void Installer::mark_changed(OwnerState& state) {
  if (!std::exchange(state.is_changed, true)) changed_.push_back(state);
}

/// Takes the owner out of the queue. Returns false if it was not queued.
bool Installer::take_change(OwnerState& state) {
  if (!std::exchange(state.is_changed, false)) return false;
  changed_.erase(changed_.iterator_to(state));
  return true;
}

void Installer::reachability_changed(const VrfAddress& where) {
  changed(HopTo{where});
  if (inputs_.config.node.igp_path == config::IgpPath::encapsulate) changed(IgpPathTo{where});
}

void Installer::addresses_changed(const ring::PutInterface& addresses) {
  changed_addresses_[addresses.interface] = addresses;
}

void Installer::finish_relearning() {
  if (!std::exchange(relearning_, false)) return;
  sync_points_.push_back(ring::SyncPoint::end_replay);
}

void Installer::retry() {
  classifier_.retry();
  retrying_ = !refusals_.to_retry().empty();
  Budget(retries_at_once).drain(refusals_.to_retry(), [&](const Refusals::Subject& subject) {
    std::visit(Overloaded{[&](const Owner& owner) { mark_changed(state_.find_or_add(owner)); },
                          [&](const RouteKey& key) { routes_to_retry_.push_back(key); }},
               subject);
  });
}

/// An unfinished replay counts as one.
std::size_t Installer::unsent_routes() const {
  return routes_.changed() + routes_to_retry_.size() + (relearning_ ? 0 : held_back_.size()) +
         (route_replay_.is_done() ? 0 : 1);
}

std::size_t Installer::pending() const {
  return changed_.size() + (policy_replay_.is_done() ? 0 : 1) + unsent_routes() +
         changed_addresses_.size() + sync_points_.size() + sent_.size() + (settings_ ? 1 : 0) +
         (classifier_.is_due(relearning_) ? 1 : 0);
}

TransactionBatch Installer::plan(Budget& budget, bool routes_settled) {
  if (const auto settings = std::exchange(settings_, std::nullopt))
    send(std::array{ring::Command(*settings)}, {});
  for (const auto& entry : std::exchange(changed_addresses_, {})) {
    send(std::array{ring::Command(entry.second)}, {});
  }
  // Each queue has its own budget, so that a flood in one does not hold up the other.
  plan_owners(budget);
  plan_routes(budget);
  if (are_owners_sent() && classifier_.is_due(relearning_)) sync_classifier();

  while (routes_settled && are_owners_sent() && !classifier_.is_due(relearning_) &&
         unsent_routes() == 0 && !sync_points_.empty()) {
    send(std::array{ring::Command(sync_points_.front())}, {});
    sync_points_.pop_front();
  }
  return std::exchange(batch_, {});
}

void Installer::plan_owners(Budget budget) {
  for (; !changed_.empty() && !budget.is_spent(); spend(budget)) {
    OwnerState& state = changed_.front();
    take_change(state);
    sync(state, !state.users.empty());
  }
  policy_replay_.resume(inputs_.policies.all(), budget, [&](const PolicyKey& key) {
    need(key);
    spend(budget);
  });
}

void Installer::plan_routes(Budget budget) {
  for (; routes_.changed() != 0 && !budget.is_spent(); spend(budget)) {
    routes_.take_changed([&](const RouteEntry& entry) {
      if (entry.best == nullptr || !route_replay_.will_reach(entry.key)) sync(entry.key, &entry);
    });
  }
  const auto repeat = [&](std::deque<RouteKey>& keys) {
    for (; !keys.empty() && !budget.is_spent(); keys.pop_front(), spend(budget))
      sync(keys.front(), routes_.find(keys.front()));
  };
  repeat(routes_to_retry_);
  if (!relearning_) repeat(held_back_);

  // One route may need a whole tree of policies built, so the walk takes a few routes at a time.
  constexpr std::size_t routes_per_step = 32;
  for (; !route_replay_.is_done() && !budget.is_spent(); budget.spend()) {
    route_replay_.resume(routes_.index(), routes_per_step, [&](const RouteEntry& entry) {
      if (entry.best != nullptr && !entry.is_changed) sync(entry.key, &entry);
      spend(budget);
    });
  }
}

/// Charges the budget for one key, and for the owners that the key needed built.
void Installer::spend(Budget& budget) {
  budget.spend(1 + steps_per_build * std::exchange(builds_, 0));
}

OwnerState& Installer::need(const Owner& owner) {
  OwnerState& state = state_.find_or_add(owner);
  if (take_change(state) || (!state.is_installed() && !refusals_.contains(owner)))
    sync(state, true);
  state_.may_be_unused(state);
  return state;
}

void Installer::sync(OwnerState& state, bool needed) {
  ++builds_;
  Needs needs;
  const auto need_other = [&](const Owner& other) -> const SharedObjects& {
    OwnerState& found = need(other);
    needs.push_back(&found);
    return found.record.installed.shared;
  };
  const OwnerRecord& before = state.record;
  Transaction transaction(before.objects, ids_);
  std::optional<InstalledObjects> installed =
      needed || !exists_only_while_needed(state.owner)
          ? build(state.owner, state.is_installed(), inputs_, need_other, transaction)
          : InstalledObjects{};
  Transaction::Outcome& outcome = transaction.finish();

  std::vector<Dependency> dependencies(needs.size());
  for (std::size_t i = 0; Dependency & each : dependencies) {
    each.user = &state;
    each.needed = needs[i++];
    each.needed->users.push_back(each);
  }
  if (!installed) {
    for (const ring::Handle handle : outcome.created) ids_.free(handle);
    const ring::Refusal refusal = refusal_among(dependencies);
    forget(std::move(dependencies));
    state_.may_be_unused(state);
    return refusals_.record(state.owner, &refusal);
  }

  OwnerRecord after;
  if (!outcome.objects.empty()) {
    after = {std::move(*installed), std::move(outcome.objects), std::move(dependencies),
             before.carried_total};
    after.carried_total += counters_.carried_over(before.installed, after.installed);
  }
  if (before.installed.shared != after.installed.shared) {
    for (const Dependency& each : state.users) mark_changed(*each.user);
  }
  Change change{&state, state_.replace(state, std::move(after)), std::move(outcome.created),
                std::move(outcome.released)};
  if (outcome.commands.empty()) return commit_or_roll_back(change, nullptr);
  changes_.push_back(std::move(change));
  send(outcome.commands, OwnerChange{});
}

/// `entry` may be null if the prefix has no routes.
void Installer::sync(const RouteKey& key, const RouteEntry* entry) {
  if (entry == nullptr || entry->best == nullptr) {
    return send(std::array{ring::Command(ring::RemoveRoute{key})}, key);
  }
  if (relearning_ && may_await_relearning(*entry->best->next_hop)) return held_back_.push_back(key);
  if (const auto& target = need(entry->next_hop).record.installed.shared.target) {
    return send(std::array{ring::Command(ring::PutRoute{key, target->id})}, key);
  }
  const ring::Refusal refusal = refusals_.find(Owner(entry->next_hop)).value_or(unknown_target);
  refusals_.record(key, &refusal);
}

void Installer::sync_classifier() {
  const auto need_target = [&](const Owner& owner) -> const SharedObjects& {
    return need(owner).record.installed.shared;
  };
  for (const ring::Command& command : classifier_.take_commands(need_target))
    send({&command, 1}, {});
}

/// Whether the route that the data plane already has may use a policy, or a constituent, that has
/// not been relearned yet.
bool Installer::may_await_relearning(const ResolvedNextHop& next_hop) const {
  if (next_hop.key.colors().empty()) return false;
  const PolicyTable& policies = inputs_.policies;
  if (!next_hop.policy || next_hop.policy->color != next_hop.key.colors().front().color ||
      policies.probe_sessions().starting() != 0)
    return true;
  const Candidate* active = policies.find(*next_hop.policy)->active();
  return active == nullptr ||
         std::ranges::any_of(active->path->constituents, [&](const Constituent& each) {
           const Policy* child = policies.find({next_hop.policy->endpoint, each.color});
           return !policies.validator().is_usable(*next_hop.policy, each) ||
                  child->summary.depth.most != 0;
         });
}

void Installer::send(std::span<const ring::Command> commands, Sent sent) {
  ring::encode(commands, batch_.messages);
  batch_.ends.push_back(batch_.messages.size());
  sent_.push_back(sent);
}

void Installer::settle(std::span<const Refused> refused) {
  const bool all_applied = refused.empty();
  auto change = changes_.begin();
  for (std::size_t i = 0; i < sent_.size(); ++i) {
    const ring::Refusal* refusal = nullptr;
    if (!refused.empty() && refused.front().transaction == i) {
      refusal = &refused.front().refusal;
      refused = refused.subspan(1);
    }
    std::visit(Overloaded{[](std::monostate) {},
                          [&](const RouteKey& key) { refusals_.record(key, refusal); },
                          [&](OwnerChange) { commit_or_roll_back(*change++, refusal); }},
               sent_[i]);
  }
  if (std::exchange(retrying_, false) && all_applied && !sent_.empty()) retry();
  sent_.clear();
  changes_.clear();
  state_.remove_unused();
  state_.confirm(ids_.last_serial());
}

void Installer::commit_or_roll_back(Change& change, const ring::Refusal* refusal) {
  for (const ring::Handle handle : refusal != nullptr ? change.created : change.released) {
    ids_.free(handle);
  }
  OwnerState& state = *change.state;
  if (refusal == nullptr) {
    forget(std::move(change.before.needs));
    return refusals_.record(state.owner, nullptr);
  }
  // An unknown id belongs to another owner that was refused earlier in the batch. This owner may
  // succeed when it is rebuilt without that object.
  const bool lacks_dependency = refusal->cause == ring::Refusal::Cause::unknown_id;
  const bool first_time = !refusals_.contains(state.owner);
  const ring::Refusal cause = lacks_dependency ? refusal_among(state.record.needs) : *refusal;
  forget(state_.replace(state, std::move(change.before)).needs);
  refusals_.record(state.owner, &cause);
  if (lacks_dependency && first_time) mark_changed(state);
  for (const Dependency& each : state.users) {
    if (!refusals_.contains(each.user->owner)) mark_changed(*each.user);
  }
}

/// Returns why a transaction that needs these owners' objects cannot succeed: the refusal of the
/// first owner that has one.
ring::Refusal Installer::refusal_among(std::span<const Dependency> needs) const {
  for (const Dependency& each : needs) {
    if (const auto refusal = refusals_.find(each.needed->owner)) return *refusal;
  }
  return unknown_target;
}

void Installer::forget(std::vector<Dependency> needs) {
  for (Dependency& each : needs) {
    each.unlink();
    OwnerState& other = *each.needed;
    if (!other.users.empty()) continue;
    if (exists_only_while_needed(other.owner) && other.is_installed()) mark_changed(other);
    state_.may_be_unused(other);
  }
}

PolicyStatus Installer::status(const PolicyKey& key) const {
  PolicyStatus status = counters_.read_policy(key);
  status.refusal = refusals_.find(Owner(key));
  const OwnerState* state = state_.find_state(key);
  status.up_to_date = state != nullptr && state->is_installed() && !status.refusal &&
                      !state->is_changed &&
                      std::ranges::count(changes_, state, &Change::state) == 0;
  return status;
}

}  // namespace segue::control
