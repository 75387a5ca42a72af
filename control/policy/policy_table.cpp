#include "control/policy/policy_table.hpp"

#include <algorithm>

#include "lib/config/config.hpp"

namespace segue::control {
namespace {

auto find_candidate(Policy& policy, ProtocolOrigin origin, std::uint32_t discriminator) {
  return std::ranges::find_if(policy.candidates, [&](const Candidate& each) {
    return each.identity.origin == origin && each.identity.discriminator == discriminator;
  });
}

}  // namespace

PolicyTable::PolicyTable(const config::Config& config, Underlay& underlay, srdb::SrDatabase& srdb)
    : underlay_(underlay), srdb_(srdb), bindings_(config), probe_sessions_(config) {
  reconfigure({}, config);
}

void PolicyTable::reconfigure(const config::Config& before, const config::Config& after) {
  apply_settings(after);
  // This setting decides which paths need the topology, so each path is added anew.
  if (before.sr_policy.checks_last_segment != after.sr_policy.checks_last_segment) {
    for (const auto& [key, policy] : store_.all()) {
      for (const Candidate& each : std::vector(policy.candidates))
        set_path(key, each.identity, each.stated ? each.stated : each.path, each.is_disabled);
    }
  }
  apply_configured_paths(before, after);
}

void PolicyTable::apply_settings(const config::Config& config) {
  bool differs = bindings_.reconfigure(config);
  differs |= local_sids_.reconfigure(config);
  differs |= options_.reconfigure(config.sr_policy, config.policies);
  if (probe_sessions_.differs_from(config)) {
    differs = true;
    probe_sessions_.reconfigure(config, [&] { add_all_probe_sessions(); });
  }
  if (!differs) return;
  store_.for_each([&](const PolicyKey& key, Policy& policy) {
    options_.apply(key, policy);
    for (Candidate& each : policy.candidates) options_.apply(policy, each);
    std::ranges::sort(policy.candidates, precedes);
    store_.schedule(key, policy);
  });
}

void PolicyTable::add_all_probe_sessions() {
  for (const auto& [key, policy] : store_.all()) {
    for (const Candidate& each : policy.candidates) {
      for (const SegmentList& list : each.path->segment_lists)
        probe_sessions_.add(key, list, each.valid);
      if (!each.next) continue;
      for (const SegmentList& list : each.next->segment_lists)
        probe_sessions_.add(key, list, false);
    }
  }
}

void PolicyTable::apply_configured_paths(const config::Config& before,
                                         const config::Config& after) {
  std::map<std::pair<PolicyKey, std::uint32_t>, const config::Path*> removed;
  for (const config::Policy& policy : before.policies) {
    for (const config::Path& path : policy.paths) removed[{policy.key, path.discriminator}] = &path;
  }
  for (const config::Policy& policy : after.policies) {
    for (const config::Path& path : policy.paths) {
      const auto old = removed.extract({policy.key, path.discriminator});
      if (old && *old.mapped() == path) continue;
      set_path(policy.key, {.discriminator = path.discriminator},
               std::make_shared<const CandidatePath>(path.content), path.shutdown);
    }
  }
  for (const auto& entry : removed)
    remove_path(entry.first.first, ProtocolOrigin::configuration, entry.first.second);
}

void PolicyTable::set_path(const PolicyKey& key, const PathIdentity& identity,
                           std::shared_ptr<const CandidatePath> path, bool shutdown) {
  Policy& policy = store_.find_or_add(key);
  options_.apply(key, policy);
  const auto replaced = find_candidate(policy, identity.origin, identity.discriminator);
  const bool replaces = replaced != policy.candidates.end();
  Candidate candidate{.identity = identity,
                      .path = std::move(path),
                      .is_disabled = shutdown,
                      .wins_ties = replaces && replaced->wins_ties,
                      .valid = replaces && replaced->valid};
  options_.apply(policy, candidate);
  // The new path is added first, so that the probe sessions that both paths use keep running.
  resolver_.add(key, policy, candidate, replaces ? replaced->path.get() : nullptr);
  if (replaces) {
    resolver_.remove(key, *replaced);
    policy.candidates.erase(replaced);
  }
  const auto place = std::ranges::upper_bound(policy.candidates, candidate, precedes);
  policy.candidates.insert(place, std::move(candidate));
  store_.schedule(key, policy);
}

void PolicyTable::remove_path(const PolicyKey& key, ProtocolOrigin origin,
                              std::uint32_t discriminator) {
  Policy* policy = store_.find(key);
  if (policy == nullptr) return;
  const auto removed = find_candidate(*policy, origin, discriminator);
  if (removed == policy->candidates.end()) return;
  resolver_.remove(key, *removed);
  policy->candidates.erase(removed);
  store_.schedule(key, *policy);
}

bool PolicyTable::update_probe_state(ProbeSessionId id, const stats::ProbeReading& reading) {
  if (!probe_sessions_.note(id, reading)) return false;
  for (const auto& user : probe_sessions_.find(id)->users) store_.schedule(user.first);
  return true;
}

std::size_t PolicyTable::pending() const {
  return changed_.size() + rebound_.size() + probe_sessions_.pending() + store_.scheduled() +
         dependencies_.pending();
}

void PolicyTable::work(Budget& budget) {
  // All the affected policies are scheduled first, so that they are evaluated in order of priority.
  dependencies_.work(budget);
  for (; !budget.is_spent(); budget.spend()) {
    const std::optional<PolicyKey> key = store_.take_scheduled();
    if (!key) return;
    Policy* policy = store_.find(*key);
    if (policy == nullptr) continue;
    evaluate(*key, *policy);
    if (policy->candidates.empty()) store_.erase(*key);
    changed_.push(*key);
  }
}

void PolicyTable::evaluate(const PolicyKey& key, Policy& policy) {
  for (Candidate& each : policy.candidates) resolver_.refresh(key, each);
  expander_.propagate(key, policy);

  const PolicySummary summary = selector_.select(key, policy);
  valid_policies_ -= std::exchange(policy.was_valid, policy.active() != nullptr) ? 1 : 0;
  valid_policies_ += policy.was_valid ? 1 : 0;
  if (std::exchange(policy.summary, summary) != summary) dependencies_.schedule_parents_of(key);
  if (options_.global().keep_installed && Selector::keep_active_path(policy))
    store_.schedule(key, policy);

  rebind(key, policy);
  if (policy.attracts_traffic()) {
    attracting_.emplace(key.color, key.endpoint);
  } else {
    attracting_.erase({key.color, key.endpoint});
  }
}

void PolicyTable::rebind(const PolicyKey& key, Policy& policy) {
  for (const Sid& sid : bindings_.rebind(key, policy)) {
    rebound_.push(sid.address());
    dependencies_.schedule_users_of(sid.address());
    dependencies_.schedule_claimants_of(sid, key);
  }
  std::string alert = validator_.binding_alert(key, policy);
  if (!alert.empty() && alert != policy.alert) alerted_.push(key);
  policy.alert = std::move(alert);
}

std::optional<PolicyKey> PolicyTable::any_of(Color color, IpFamily family) const {
  const auto first = attracting_.lower_bound({color, IpAddress{family}});
  if (first == attracting_.end() || first->first != color || first->second.family != family)
    return std::nullopt;
  return PolicyKey{first->second, color};
}

}  // namespace segue::control
