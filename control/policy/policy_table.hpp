// The SR Policy module (RFC 9256): it holds the candidate paths from all sources, finds out which
// are valid, and selects each policy's active one.
//
// Composites may name each other in cycles, and yet the outcome does not depend on the order in
// which they came. A policy's Standing is found in steps, and each asks its constituents only for
// an earlier step, or for a count that grows on the way up and stops at the depth limit:
//
//  1. the fewest levels down to a valid segment list, by any path. A composite path may be valid
//     if one of its constituents has few enough;
//  2. the most levels below the first path that may be valid. In a cycle, that is too many;
//  3. which composite paths are valid: those with a constituent that passes step 2.
//
// Only these go by history: who holds a binding SID, the kept path, and liveness.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>

#include <map>

#include "control/base/dependents.hpp"
#include "control/policy/bindings.hpp"
#include "control/policy/local_segments.hpp"
#include "control/policy/probe_sessions.hpp"
#include "control/srdb/sr_database.hpp"

namespace segue::control {

class PolicyTable : Pinned {
 public:
  using Map = absl::btree_map<PolicyKey, Policy>;

  /// Starts with the configured policies.
  PolicyTable(const config::Config& config, Underlay& underlay, srdb::SrDatabase& srdb);

  void reconfigure(const config::Config& before, const config::Config& after);

  /// A source has one path for each discriminator, so this replaces any that it had.
  void set_path(const PolicyKey& key, const PathIdentity& identity,
                std::shared_ptr<const CandidatePath> path, bool shutdown = false);
  void remove_path(const PolicyKey& key, ProtocolOrigin origin, std::uint32_t discriminator);

  void reachability_changed(const IpAddress& address);

  /// The SR database has a new solution for the policy, or its lists must be resolved again.
  void topology_changed(const PolicyKey& key) { touch(key); }
  /// True if the monitor's state has changed.
  bool liveness_read(ProbeSessionId id, const stats::ProbeReading& reading);

  /// Evaluates the policies that the calls above have touched, in order of priority, and puts them
  /// in changed().
  void work(Budget& budget);

  WorkQueue<PolicyKey>& changed() { return changed_; }

  /// The binding SIDs that were taken, altered or released.
  WorkQueue<IpAddress>& rebound() { return rebound_; }

  /// The policies that have a new alert.
  WorkQueue<PolicyKey>& alerted() { return alerted_; }

  std::size_t pending() const;

  /// Null if it has no path. The pointer lasts until the next change.
  const Policy* find(const PolicyKey& key) const;
  const Map& all() const { return policies_; }
  Bindings& bindings() { return bindings_; }
  const Bindings& bindings() const { return bindings_; }
  ProbeSessions& probe_sessions() { return probe_sessions_; }
  const ProbeSessions& probe_sessions() const { return probe_sessions_; }
  const Underlay& underlay() const { return underlay_; }

  const srdb::SrDatabase& srdb() const { return srdb_; }

  /// How many have a valid path.
  std::size_t valid_policies() const { return valid_policies_; }

  /// Of the policies of a color that attract traffic, the one with the lowest endpoint in a family.
  std::optional<PolicyKey> any_of(Color color, IpFamily family) const;

  bool is_usable(const PolicyKey& parent, const Constituent& constituent) const;

  /// Whether the list's reflector has answered with AdminDown (RFC 7880, section 7.3.3).
  bool is_out_of_service(const PolicyKey& key, const SegmentList& list) const;

  /// Whether a list takes traffic while its path is active: it is valid, and is out of service only
  /// if all the path's valid lists are.
  bool is_in_use(const PolicyKey& key, const CandidatePath& path, const SegmentList& list) const;

  /// The path that stands ready behind the active one (RFC 9256, section 9.3); or null.
  const Candidate* backup(const PolicyKey& key, const Policy& policy) const;

  InvalidReason why_invalid(const PolicyKey& key, const SegmentList& list) const;
  InvalidReason why_invalid(const PolicyKey& parent, const Constituent& constituent) const;

  /// Why none of the path's lists or constituents is valid.
  InvalidReason why_invalid(const PolicyKey& key, const CandidatePath& path) const;
  InvalidReason why_invalid(const PolicyKey& key, const Policy& policy,
                            const Candidate& candidate) const;

  /// The greatest among the path's lists in use, or its valid constituents
  /// (draft-ietf-idr-sr-policy-metric, section 4).
  std::optional<std::uint32_t> metric(const PolicyKey& key, const CandidatePath& path,
                                      std::uint8_t type) const;

 private:
  void take_settings(const config::Config& config);
  void probe_again(const PolicyKey& key, const Candidate& candidate);
  void apply_settings(const PolicyKey& key, Policy& policy) const;
  void apply_settings(const Policy& policy, Candidate& candidate) const;
  void touch(const PolicyKey& key);
  void evaluate(const PolicyKey& key);
  Standing judge_paths(const PolicyKey& key, Policy& policy) const;
  Standing levels_of(const PolicyKey& key, const CandidatePath& path) const;
  bool has_a_list_in_service(const PolicyKey& key, const CandidatePath& path) const;
  void find_unsteered_classes(const PolicyKey& key, const CandidatePath& path,
                              Standing& standing) const;
  void keep_the_active_path(const PolicyKey& key, Policy& policy);
  void rebind(const PolicyKey& key, Policy& policy);

  bool needs_topology(const CandidatePath& path) const;
  CandidatePath work_out(const PolicyKey& key, const Candidate& candidate,
                         const CandidatePath* before) const;
  void work_out_again(const PolicyKey& key, Candidate& candidate);
  bool can_go_on(const PolicyKey& key, const Candidate& candidate) const;

  bool is_binding_sid(const Sid& sid) const;
  bool starts_here(const CandidatePath& path) const;
  std::vector<SegmentList> take_local_segments(std::vector<SegmentList> lists) const;
  BoundList take_local_segments(SegmentList list) const;
  void find_replacements(BoundList& bound, const std::optional<PolicyKey>& key) const;
  void update_splices(const PolicyKey& key, Policy& policy);
  void touch_users_of(const IpAddress& sid);

  InvalidReason why_binding_is_invalid(const PolicyKey& key, const Policy& policy,
                                       const CandidatePath& path) const;
  std::string find_alert(const PolicyKey& key, const Policy& policy) const;
  bool leads_to(const PolicyKey& from, Color goal) const;
  const Policy* find(const PolicyKey& parent, const Constituent& constituent) const;

  void link(const PolicyKey& key, const CandidatePath& path, bool was_valid);
  void unlink(const PolicyKey& key, const CandidatePath& path);
  void reconsider_backup(const PolicyKey& key);
  bool take_candidate(const PolicyKey& key, Policy& policy, ProtocolOrigin origin,
                      std::uint32_t discriminator);

  config::SrPolicy options_;
  absl::flat_hash_map<PolicyKey, config::PolicySettings> settings_;
  Underlay& underlay_;
  Map policies_;
  absl::btree_set<std::pair<Color, IpAddress>> attracting_;
  Bindings bindings_;
  LocalSids local_sids_;
  ProbeSessions probe_sessions_;
  srdb::SrDatabase& srdb_;
  std::size_t valid_policies_ = 0;
  Dependents<IpAddress, PolicyKey> sid_users_;
  Dependents<IpAddress, PolicyKey> claimants_;  ///< By binding SID.
  Dependents<PolicyKey, PolicyKey> splicers_;  ///< By the policy whose binding SID they start with.
  Dependents<PolicyKey, Color> parents_;
  std::map<std::uint8_t, WorkQueue<PolicyKey>> unsettled_;  ///< By priority. None is empty.
  WorkQueue<PolicyKey> changed_;
  WorkQueue<IpAddress> rebound_;
  WorkQueue<PolicyKey> alerted_;
};

}  // namespace segue::control
