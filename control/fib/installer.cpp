#include "control/fib/installer.hpp"

#include <algorithm>

namespace segue::control {
namespace {

constexpr std::size_t retries_at_once = 1024;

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

  for (const auto& entry : inputs_.policies.probe_sessions().all()) changed_.push(entry.first);
  for (const auto& entry : inputs_.policies.all()) changed_.push(entry.first);
  for (const auto& [key, entry] : routes_.all()) {
    if (entry.best != nullptr) routes_.changed().push(key);
  }
}

void Installer::reconfigure(const config::Config& before) {
  const config::Config& config = inputs_.config;
  settings_ = {config.classifier, config.reflector};
  classifier_.reconfigure(before);
  for (const auto* all : {&before.link_protection, &config.link_protection}) {
    for (const config::LinkProtection& each : *all) changed_.push(each.interface);
  }
  if (before.node.igp_path == config.node.igp_path && before.srv6.compress == config.srv6.compress)
    return;
  state_.for_each_owner([&](const Owner& owner) { changed_.push(owner); });
}

void Installer::changed(const Owner& owner) {
  // A resolved next hop is not installed until a route needs it.
  if (std::holds_alternative<PolicyKey>(owner) || std::holds_alternative<ProbeSessionId>(owner) ||
      state_.contains(owner) || refusals_.contains(owner)) {
    changed_.push(owner);
  }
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
  for (const RouteKey& key : std::exchange(held_back_, {})) routes_.changed().push(key);
  sync_points_.push_back(ring::SyncPoint::end_replay);
}

void Installer::retry() {
  classifier_.retry();
  retrying_ = !refusals_.to_retry().empty();
  Budget(retries_at_once).drain(refusals_.to_retry(), [&](const Refusals::Subject& subject) {
    std::visit(Overloaded{[&](const Owner& owner) { changed_.push(owner); },
                          [&](const RouteKey& key) { routes_.changed().push(key); }},
               subject);
  });
}

std::size_t Installer::pending() const {
  return changed_.size() + routes_.changed().size() + changed_addresses_.size() +
         sync_points_.size() + sent_.size() + (settings_ ? 1 : 0) +
         (classifier_.is_due(relearning_) ? 1 : 0);
}

TransactionBatch Installer::plan(Budget& budget, bool routes_settled) {
  if (const auto settings = std::exchange(settings_, std::nullopt))
    send(std::array{ring::Command(*settings)}, {});
  for (const auto& entry : std::exchange(changed_addresses_, {})) {
    send(std::array{ring::Command(entry.second)}, {});
  }
  // Each queue has its own budget, so that a flood in one does not hold up the other.
  Budget for_routes = budget;
  budget.drain(changed_, [&](const Owner& owner) { sync(owner, users_.has(owner)); });
  for_routes.drain(routes_.changed(), [&](const RouteKey& key) { sync(key); });
  if (changed_.empty() && classifier_.is_due(relearning_)) sync_classifier();

  while (routes_settled && changed_.empty() && !classifier_.is_due(relearning_) &&
         routes_.changed().empty() && !sync_points_.empty()) {
    send(std::array{ring::Command(sync_points_.front())}, {});
    sync_points_.pop_front();
  }
  return std::exchange(batch_, {});
}

SharedObjects Installer::need(const Owner& owner) {
  const bool untried = !state_.contains(owner) && !refusals_.contains(owner);
  if (changed_.erase(owner) || untried) sync(owner, true);
  const OwnerRecord* record = state_.find(owner);
  return record != nullptr ? record->installed.shared : SharedObjects{};
}

void Installer::sync(const Owner& owner, bool needed) {
  OwnerRecord none;
  OwnerRecord* found = state_.find(owner);
  OwnerRecord& before = found != nullptr ? *found : none;

  std::vector<Owner> needs;
  const Need need_other = [&](const Owner& other) {
    needs.push_back(other);
    return need(other);
  };
  Transaction transaction(before.objects, ids_);
  std::optional<InstalledObjects> installed = InstalledObjects{};
  if (needed || !exists_only_while_needed(owner)) {
    installed = build(owner, !before.objects.empty(), inputs_, need_other, transaction);
  }
  Transaction::Outcome outcome = transaction.finish();

  for (const Owner& other : needs) users_.add(other, owner);
  if (!installed) {
    for (const ring::Handle handle : outcome.created) ids_.free(handle);
    const ring::Refusal refusal = refusals_.first_among(needs);
    forget_needs(owner, needs);
    return refusals_.record(owner, &refusal);
  }

  OwnerRecord after{.installed = std::move(*installed),
                    .objects = std::move(outcome.objects),
                    .needs = needs,
                    .carried_total = before.carried_total};
  after.carried_total += counters_.carried_over(before.installed, after.installed);
  if (before.installed.shared != after.installed.shared) {
    users_.for_each(owner, [&](const Owner& user) { changed_.push(user); });
  }
  auto change =
      std::make_unique<Change>(Change{owner, std::move(before), std::move(needs),
                                      std::move(outcome.created), std::move(outcome.released)});
  state_.store(owner, std::move(after));
  if (outcome.commands.empty()) {
    commit_or_roll_back(*change, nullptr);
  } else {
    send(outcome.commands, std::move(change));
  }
}

void Installer::sync(const RouteKey& key) {
  const RouteTable::Entry* entry = routes_.find(key);
  if (entry == nullptr || entry->best == nullptr) {
    return send(std::array{ring::Command(ring::RemoveRoute{key})}, key);
  }
  if (relearning_ && may_await_relearning(*entry->best->next_hop)) return held_back_.push_back(key);
  if (const auto target = need(entry->next_hop).target) {
    return send(std::array{ring::Command(ring::PutRoute{key, target->id})}, key);
  }
  const ring::Refusal refusal = refusals_.first_among(std::array{Owner(entry->next_hop)});
  refusals_.record(key, &refusal);
}

void Installer::sync_classifier() {
  const Need need_target = [&](const Owner& owner) { return need(owner); };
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
  sent_.push_back(std::move(sent));
}

void Installer::settle(std::span<const Refused> refused) {
  const bool all_applied = refused.empty();
  for (std::size_t i = 0; i < sent_.size(); ++i) {
    const ring::Refusal* refusal = nullptr;
    if (!refused.empty() && refused.front().transaction == i) {
      refusal = &refused.front().refusal;
      refused = refused.subspan(1);
    }
    std::visit(
        Overloaded{
            [](std::monostate) {}, [&](const RouteKey& key) { refusals_.record(key, refusal); },
            [&](const std::unique_ptr<Change>& change) { commit_or_roll_back(*change, refusal); }},
        sent_[i]);
  }
  if (std::exchange(retrying_, false) && all_applied && !sent_.empty()) retry();
  sent_.clear();
  state_.confirm(ids_.last_serial());
}

void Installer::commit_or_roll_back(Change& change, const ring::Refusal* refusal) {
  for (const ring::Handle handle : refusal != nullptr ? change.created : change.released) {
    ids_.free(handle);
  }
  if (refusal == nullptr) {
    forget_needs(change.owner, change.before.needs);
    return refusals_.record(change.owner, nullptr);
  }
  // An unknown id belongs to another owner that was refused earlier in the batch. This owner may
  // succeed when it is rebuilt without that object.
  const bool lacks_dependency = refusal->cause == ring::Refusal::Cause::unknown_id;
  const bool first_time = !refusals_.contains(change.owner);
  const ring::Refusal cause = lacks_dependency ? refusals_.first_among(change.needs) : *refusal;
  state_.store(change.owner, std::move(change.before));
  forget_needs(change.owner, change.needs);
  refusals_.record(change.owner, &cause);
  if (lacks_dependency && first_time) changed_.push(change.owner);
  users_.for_each(change.owner, [&](const Owner& user) {
    if (!refusals_.contains(user)) changed_.push(user);
  });
}

void Installer::forget_needs(const Owner& owner, const std::vector<Owner>& needs) {
  for (const Owner& other : needs) {
    users_.remove(other, owner);
    if (exists_only_while_needed(other) && !users_.has(other) && state_.contains(other))
      changed_.push(other);
  }
}

PolicyStatus Installer::status(const PolicyKey& key) const {
  PolicyStatus status = counters_.read_policy(key);
  status.refusal = refusals_.find(Owner(key));
  const auto is_about_the_policy = [&](const Sent& sent) {
    const auto* change = std::get_if<std::unique_ptr<Change>>(&sent);
    return change != nullptr && (*change)->owner == Owner(key);
  };
  status.up_to_date = state_.contains(key) && !status.refusal && !changed_.contains(key) &&
                      std::ranges::none_of(sent_, is_about_the_policy);
  return status;
}

}  // namespace segue::control
