#pragma once

#include "control/base/dependents.hpp"
#include "control/policy/policy_store.hpp"
#include "control/policy/probe_sessions.hpp"

namespace segue::control {

/// What each policy's paths depend on: SIDs, constituents, binding SIDs and probe sessions. With
/// this index, a change schedules only the policies that it can affect.
class PolicyDependencies : Pinned {
 public:
  PolicyDependencies(PolicyStore& store, Underlay& underlay, ProbeSessions& probe_sessions)
      : store_(store), underlay_(underlay), probe_sessions_(probe_sessions) {}

  /// Indexes a path, has the underlay watch its SIDs and starts its probe sessions. With
  /// `presume_up`, its lists may be used before their first probe is answered.
  void add(const PolicyKey& key, const CandidatePath& path, bool presume_up);
  void remove(const PolicyKey& key, const CandidatePath& path);

  /// Whether some composite path names the policy.
  bool is_constituent(const PolicyKey& key) const { return parents_.has(key); }
  /// Whether some path specifies the SID as its binding SID.
  bool is_claimed(const Sid& sid) const { return claimants_.has(sid.address()); }

  /// Has work() schedule the users of the SID. All the policies may start with the same SID.
  void reachability_changed(const IpAddress& sid) { sid_users_.notify(sid); }
  void work(Budget& budget);
  std::size_t pending() const { return sid_users_.pending(); }

  /// Schedules the policies with a list that starts with the SID, or verifies it.
  void schedule_users_of(const IpAddress& sid);
  void schedule_parents_of(const PolicyKey& key);
  /// Schedules the policies, other than `except`, that specify the SID as their binding SID.
  void schedule_claimants_of(const Sid& sid, const PolicyKey& except);
  /// Schedules the policies with a list that starts with one of this policy's binding SIDs.
  void schedule_binding_sid_users_of(const PolicyKey& key);

 private:
  void reconsider_backup(const PolicyKey& key);

  PolicyStore& store_;
  Underlay& underlay_;
  ProbeSessions& probe_sessions_;
  Dependents<IpAddress, PolicyKey> sid_users_;
  Dependents<IpAddress, PolicyKey> claimants_;
  Dependents<PolicyKey, PolicyKey> binding_sid_users_;
  Dependents<PolicyKey, Color> parents_;
};

}  // namespace segue::control
