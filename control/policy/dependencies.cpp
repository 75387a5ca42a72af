#include "control/policy/dependencies.hpp"

namespace segue::control {

void PolicyDependencies::add(const PolicyKey& key, const CandidatePath& path, bool presume_up) {
  for (const Constituent& each : path.constituents) {
    const PolicyKey child{key.endpoint, each.color};
    if (!parents_.has(child)) reconsider_backup(child);
    parents_.add(child, key.color);
  }
  for (const BindingSid& each : path.binding_sids) {
    if (!each.sid) continue;
    if (!is_claimed(*each.sid)) schedule_users_of(each.sid->address());
    claimants_.add(each.sid->address(), key);
  }
  for (const SegmentList& list : path.segment_lists) {
    for_each_checked_sid(list, [&](const VrfAddress& sid) {
      underlay_.watch(sid);
      sid_users_.add(sid.address, key);
    });
    if (list.local) {
      for (const Sid& sid : list.local->sids) sid_users_.add(sid.address(), key);
      if (const auto& bound = list.local->bound_policy) binding_sid_users_.add(*bound, key);
    }
    probe_sessions_.add(key, list, presume_up);
  }
}

void PolicyDependencies::remove(const PolicyKey& key, const CandidatePath& path) {
  for (const Constituent& each : path.constituents) {
    const PolicyKey child{key.endpoint, each.color};
    parents_.remove(child, key.color);
    if (!parents_.has(child)) reconsider_backup(child);
  }
  for (const BindingSid& each : path.binding_sids) {
    if (!each.sid) continue;
    claimants_.remove(each.sid->address(), key);
    if (!is_claimed(*each.sid)) schedule_users_of(each.sid->address());
  }
  for (const SegmentList& list : path.segment_lists) {
    for_each_checked_sid(list, [&](const VrfAddress& sid) {
      underlay_.unwatch(sid);
      sid_users_.remove(sid.address, key);
    });
    if (list.local) {
      for (const Sid& sid : list.local->sids) sid_users_.remove(sid.address(), key);
      if (const auto& bound = list.local->bound_policy) binding_sid_users_.remove(*bound, key);
    }
    probe_sessions_.remove(key, list);
  }
}

void PolicyDependencies::work(Budget& budget) {
  sid_users_.visit_notified(budget, [&](const PolicyKey& key) { store_.schedule(key); });
}

void PolicyDependencies::schedule_users_of(const IpAddress& sid) {
  sid_users_.for_each(sid, [&](const PolicyKey& key) { store_.schedule(key); });
}

void PolicyDependencies::schedule_parents_of(const PolicyKey& key) {
  parents_.for_each(key, [&](Color parent) { store_.schedule({key.endpoint, parent}); });
}

void PolicyDependencies::schedule_claimants_of(const Sid& sid, const PolicyKey& except) {
  claimants_.for_each(sid.address(), [&](const PolicyKey& key) {
    if (key != except) store_.schedule(key);
  });
}

void PolicyDependencies::schedule_binding_sid_users_of(const PolicyKey& key) {
  binding_sid_users_.for_each(key, [&](const PolicyKey& user) { store_.schedule(user); });
}

/// A policy's choice of backup path depends on whether the policy is a constituent.
void PolicyDependencies::reconsider_backup(const PolicyKey& key) {
  const Policy* policy = store_.find(key);
  if (policy != nullptr && policy->candidates.size() > 1) store_.schedule(key, *policy);
}

}  // namespace segue::control
