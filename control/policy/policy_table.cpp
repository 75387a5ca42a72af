#include "control/policy/policy_table.hpp"

#include <algorithm>

#include "control/policy/class_table.hpp"

namespace segue::control {

PolicyTable::PolicyTable(const config::Config& config, Underlay& underlay, srdb::SrDatabase& srdb)
    : underlay_(underlay), bindings_(config), probe_sessions_(config), srdb_(srdb) {
  reconfigure({}, config);
}

void PolicyTable::set_path(const PolicyKey& key, const PathIdentity& identity,
                           std::shared_ptr<const CandidatePath> path, bool shutdown) {
  Policy& policy = policies_[key];
  apply_settings(key, policy);
  const auto is_replaced = [&](const Candidate& each) {
    return each.identity.origin == identity.origin &&
           each.identity.discriminator == identity.discriminator;
  };
  const auto replaced = std::ranges::find_if(policy.candidates, is_replaced);
  Candidate candidate{.identity = identity, .path = std::move(path), .is_disabled = shutdown};
  if (replaced != policy.candidates.end()) {
    candidate.is_kept = replaced->is_kept;
    candidate.valid = replaced->valid;
  }
  candidate.uses_topology = needs_topology(*candidate.path);
  if (candidate.uses_topology)
    srdb_.add(key, *candidate.path, policy.settings.priority.value_or(candidate.path->priority));
  if (candidate.uses_topology || starts_here(*candidate.path)) {
    candidate.stated = candidate.path;
    candidate.path = std::make_shared<const CandidatePath>(work_out(
        key, candidate, replaced != policy.candidates.end() ? replaced->path.get() : nullptr));
  }
  apply_settings(policy, candidate);
  link(key, *candidate.path, candidate.valid);
  take_candidate(key, policy, identity.origin, identity.discriminator);
  const auto place = std::ranges::upper_bound(policy.candidates, candidate, precedes);
  policy.candidates.insert(place, std::move(candidate));
  unsettled_[policy.priority()].push(key);
}

void PolicyTable::remove_path(const PolicyKey& key, ProtocolOrigin origin,
                              std::uint32_t discriminator) {
  const auto entry = policies_.find(key);
  if (entry != policies_.end() && take_candidate(key, entry->second, origin, discriminator))
    touch(key);
}

bool PolicyTable::take_candidate(const PolicyKey& key, Policy& policy, ProtocolOrigin origin,
                                 std::uint32_t discriminator) {
  const auto found = std::ranges::find_if(policy.candidates, [&](const Candidate& each) {
    return each.identity.origin == origin && each.identity.discriminator == discriminator;
  });
  if (found == policy.candidates.end()) return false;
  unlink(key, *found->path);
  if (found->next) unlink(key, *found->next);
  if (found->uses_topology) srdb_.remove(key, *found->stated);
  policy.candidates.erase(found);
  return true;
}

void PolicyTable::link(const PolicyKey& key, const CandidatePath& path, bool was_valid) {
  for (const Constituent& each : path.constituents) {
    const PolicyKey child{key.endpoint, each.color};
    if (!parents_.has(child)) reconsider_backup(child);
    parents_.add(child, key.color);
  }
  for (const BindingSid& each : path.binding_sids) {
    if (!each.sid) continue;
    if (!claimants_.has(each.sid->address())) touch_users_of(each.sid->address());
    claimants_.add(each.sid->address(), key);
  }
  for (const SegmentList& list : path.segment_lists) {
    for_each_checked_sid(list, [&](const VrfAddress& sid) {
      underlay_.watch(sid);
      sid_users_.add(sid.address, key);
    });
    if (list.local) {
      for (const Sid& sid : list.local->sids) sid_users_.add(sid.address(), key);
      if (const auto& bound = list.local->bound_policy) splicers_.add(*bound, key);
    }
    probe_sessions_.add(key, list, was_valid);
  }
}

void PolicyTable::unlink(const PolicyKey& key, const CandidatePath& path) {
  for (const Constituent& each : path.constituents) {
    const PolicyKey child{key.endpoint, each.color};
    parents_.remove(child, key.color);
    if (!parents_.has(child)) reconsider_backup(child);
  }
  for (const BindingSid& each : path.binding_sids) {
    if (!each.sid) continue;
    claimants_.remove(each.sid->address(), key);
    if (!claimants_.has(each.sid->address())) touch_users_of(each.sid->address());
  }
  for (const SegmentList& list : path.segment_lists) {
    for_each_checked_sid(list, [&](const VrfAddress& sid) {
      underlay_.unwatch(sid);
      sid_users_.remove(sid.address, key);
    });
    if (list.local) {
      for (const Sid& sid : list.local->sids) sid_users_.remove(sid.address(), key);
      if (const auto& bound = list.local->bound_policy) splicers_.remove(*bound, key);
    }
    probe_sessions_.remove(key, list);
  }
}

void PolicyTable::touch(const PolicyKey& key) {
  unsettled_[policies_.at(key).priority()].push(key);
}

void PolicyTable::touch_users_of(const IpAddress& sid) {
  sid_users_.for_each(sid, [&](const PolicyKey& key) { touch(key); });
}

void PolicyTable::reachability_changed(const IpAddress& address) { touch_users_of(address); }

bool PolicyTable::liveness_read(ProbeSessionId id, const stats::ProbeReading& reading) {
  if (!probe_sessions_.note(id, reading)) return false;
  for (const auto& user : probe_sessions_.find(id)->users) touch(user.first);
  return true;
}

void PolicyTable::reconsider_backup(const PolicyKey& key) {
  const Policy* policy = find(key);
  if (policy != nullptr && policy->candidates.size() > 1) touch(key);
}

const Candidate* PolicyTable::backup(const PolicyKey& key, const Policy& policy) const {
  const Candidate* active = policy.active();
  // The classes of a per-flow path fail one by one, and each has a fallback of its own.
  if (active == nullptr || active->path->kind() == PathKind::per_flow) return nullptr;
  const Candidate* out_of_service = nullptr;
  for (const Candidate& each : policy.candidates) {
    // In a constituent, a composite path could nest too deep or close a cycle.
    if (&each == active || !each.valid || (each.path->is_composite() && parents_.has(key)))
      continue;
    if (!each.is_out_of_service) return &each;
    if (out_of_service == nullptr) out_of_service = &each;
  }
  return out_of_service;
}

std::size_t PolicyTable::pending() const {
  std::size_t keys = changed_.size() + rebound_.size() + probe_sessions_.pending();
  for (const auto& entry : unsettled_) keys += entry.second.size();
  return keys;
}

void PolicyTable::work(Budget& budget) {
  for (; !unsettled_.empty() && !budget.is_spent(); budget.spend()) {
    const auto first = unsettled_.begin();
    const PolicyKey key = first->second.pop().value();
    if (first->second.empty()) unsettled_.erase(first);
    evaluate(key);
  }
}

void PolicyTable::evaluate(const PolicyKey& key) {
  // One whose priority changed while it waited comes up twice.
  const auto entry = policies_.find(key);
  if (entry == policies_.end()) return;
  Policy& policy = entry->second;
  for (Candidate& each : policy.candidates) {
    if (!each.stated && starts_here(*each.path)) each.stated = each.path;
    if (each.stated) work_out_again(key, each);
  }
  update_splices(key, policy);
  const Standing standing = judge_paths(key, policy);
  valid_policies_ -= std::exchange(policy.was_valid, policy.active() != nullptr) ? 1 : 0;
  valid_policies_ += policy.was_valid ? 1 : 0;
  if (std::exchange(policy.standing, standing) != standing) {
    parents_.for_each(key, [&](Color parent) { touch({key.endpoint, parent}); });
  }
  if (options_.keep_installed) keep_the_active_path(key, policy);
  rebind(key, policy);
  if (policy.attracts_traffic()) {
    attracting_.emplace(key.color, key.endpoint);
  } else {
    attracting_.erase({key.color, key.endpoint});
  }
  if (policy.candidates.empty()) policies_.erase(entry);
  changed_.push(key);
}

Standing PolicyTable::judge_paths(const PolicyKey& key, Policy& policy) const {
  Standing standing;
  bool has_a_winner = false;
  for (Candidate& candidate : policy.candidates) {
    const CandidatePath& path = *candidate.path;
    const bool is_barred = candidate.shutdown || why_binding_is_invalid(key, policy, path);
    const Standing levels = is_barred ? Standing{} : levels_of(key, path);
    candidate.valid = levels.fewest_levels != Standing::too_many;
    candidate.is_out_of_service = candidate.valid && !probe_sessions_.all().empty() &&
                                  !path.is_composite() && !has_a_list_in_service(key, path);
    if (!candidate.valid) continue;
    if (!has_a_winner) standing.most_levels = levels.most_levels;
    has_a_winner |= !candidate.is_out_of_service;
    standing.fewest_levels = std::min(standing.fewest_levels, levels.fewest_levels);
    if (!path.is_composite()) continue;
    candidate.valid = std::ranges::any_of(
        path.constituents, [&](const Constituent& each) { return is_usable(key, each); });
  }
  if (const Candidate* active = policy.active()) {
    standing.metric = metric(key, *active->path, options_.metric);
    find_unsteered_classes(key, *active->path, standing);
  }
  return standing;
}

void PolicyTable::find_unsteered_classes(const PolicyKey& key, const CandidatePath& path,
                                         Standing& standing) const {
  const auto inherit = [&](const Constituent& each, ClassSet classes) {
    const Standing& child = find(key, each)->standing;
    standing.dropped |= child.dropped & classes;
    standing.on_igp |= child.on_igp & classes;
  };
  if (path.kind() != PathKind::per_flow) {
    for (const Constituent& each : path.constituents) {
      if (is_usable(key, each)) inherit(each, ClassSet().set());
    }
    return;
  }
  for (std::size_t i = 0; const ClassEntry& entry : class_table(*this, key, path)) {
    if (entry.carrier != nullptr) {
      inherit(*entry.carrier, ClassSet().set(i));
    } else {
      (entry.action == ClassEntry::Action::drop ? standing.dropped : standing.on_igp).set(i);
    }
    ++i;
  }
}

bool PolicyTable::is_out_of_service(const PolicyKey& key, const SegmentList& list) const {
  const ProbeSession* session = probe_sessions_.find(key, list);
  return session != nullptr && session->reading.state == Liveness::admin_down;
}

bool PolicyTable::has_a_list_in_service(const PolicyKey& key, const CandidatePath& path) const {
  return std::ranges::any_of(path.segment_lists, [&](const SegmentList& list) {
    return !why_invalid(key, list) && !is_out_of_service(key, list);
  });
}

bool PolicyTable::is_in_use(const PolicyKey& key, const CandidatePath& path,
                            const SegmentList& list) const {
  return !why_invalid(key, list) &&
         !(is_out_of_service(key, list) && has_a_list_in_service(key, path));
}

/// Both counts are too many if the path cannot be valid, and neither is otherwise over the limit.
Standing PolicyTable::levels_of(const PolicyKey& key, const CandidatePath& path) const {
  if (path.segment_lists.size() + path.constituents.size() > max_branches) return {};
  if (std::ranges::any_of(path.segment_lists,
                          [&](const SegmentList& list) { return !why_invalid(key, list); })) {
    return {0, 0};
  }
  const auto above = [&](std::uint8_t levels) {
    return static_cast<std::uint8_t>(std::min<int>(levels + 1, options_.max_depth));
  };
  Standing levels{.most_levels = 0};
  for (const Constituent& each : path.constituents) {
    const Policy* child = find(key, each);
    if (child == nullptr || child->standing.fewest_levels >= options_.max_depth) continue;
    levels.fewest_levels = std::min(levels.fewest_levels, above(child->standing.fewest_levels));
    levels.most_levels = std::max(levels.most_levels, above(child->standing.most_levels));
  }
  return levels;
}

void PolicyTable::keep_the_active_path(const PolicyKey& key, Policy& policy) {
  const Candidate* active = policy.active();
  for (Candidate& each : policy.candidates) each.is_kept = &each == active;
  if (std::ranges::is_sorted(policy.candidates, precedes)) return;
  std::ranges::sort(policy.candidates, precedes);
  touch(key);
}

void PolicyTable::rebind(const PolicyKey& key, Policy& policy) {
  for (const Sid& sid : bindings_.rebind(key, policy)) {
    rebound_.push(sid.address());
    touch_users_of(sid.address());
    claimants_.for_each(sid.address(), [&](const PolicyKey& other) {
      if (other != key) touch(other);
    });
  }
  std::string alert = find_alert(key, policy);
  if (!alert.empty() && alert != policy.alert) alerted_.push(key);
  policy.alert = std::move(alert);
}

const Policy* PolicyTable::find(const PolicyKey& key) const {
  const auto entry = policies_.find(key);
  return entry != policies_.end() ? &entry->second : nullptr;
}

/// Null too if the constituent takes no share of the traffic.
const Policy* PolicyTable::find(const PolicyKey& parent, const Constituent& constituent) const {
  return constituent.takes_a_share() ? find({parent.endpoint, constituent.color}) : nullptr;
}

bool PolicyTable::is_usable(const PolicyKey& parent, const Constituent& constituent) const {
  const Policy* child = find(parent, constituent);
  return child != nullptr && child->standing.most_levels < options_.max_depth;
}

std::optional<PolicyKey> PolicyTable::any_of(Color color, IpFamily family) const {
  const auto first = attracting_.lower_bound({color, IpAddress{family}});
  if (first == attracting_.end() || first->first != color || first->second.family != family)
    return std::nullopt;
  return PolicyKey{first->second, color};
}

std::optional<std::uint32_t> PolicyTable::metric(const PolicyKey& key, const CandidatePath& path,
                                                 std::uint8_t type) const {
  std::optional<std::uint32_t> greatest;
  for (const SegmentList& list : path.segment_lists) {
    const auto found = std::ranges::find(list.metrics, type, &Metric::type);
    if (found != list.metrics.end() && is_in_use(key, path, list))
      greatest = std::max(greatest, std::optional(found->value));
  }
  // A policy keeps only the configured type for its parents.
  for (const Constituent& each : path.constituents) {
    if (type == options_.metric && is_usable(key, each))
      greatest = std::max(greatest, find(key, each)->standing.metric);
  }
  return greatest;
}

}  // namespace segue::control
