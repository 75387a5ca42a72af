// The SR Policy module (RFC 9256). It takes candidate paths from every source, and evaluates each
// policy that a change may affect:
//
//   PathResolver   makes the segment lists of paths that need the topology or start at this node
//   Selector       finds the valid paths, by asking the Validator, and so the active one
//   Bindings       gives the policy its binding SIDs
//
// PolicyDependencies then schedules the policies that depend on the result. The outcome does not
// depend on the order of events, except for who holds a contested binding SID, the path that
// `keep-installed` favors, and the state of the probes.
#pragma once

#include <absl/container/btree_set.h>

#include "control/policy/path_resolver.hpp"
#include "control/policy/selector.hpp"

namespace segue::control {

class PolicyTable : Pinned {
 public:
  using Map = PolicyStore::Map;

  /// Starts with the configured policies.
  PolicyTable(const config::Config& config, Underlay& underlay, srdb::SrDatabase& srdb);
  void reconfigure(const config::Config& before, const config::Config& after);

  /// Adds a path, replacing any path with the same origin and discriminator.
  void set_path(const PolicyKey& key, const PathIdentity& identity,
                std::shared_ptr<const CandidatePath> path, bool shutdown = false);
  void remove_path(const PolicyKey& key, ProtocolOrigin origin, std::uint32_t discriminator);
  void reachability_changed(const IpAddress& address) {
    dependencies_.reachability_changed(address);
  }
  /// The SR database has a new solution for the policy, or its lists must be resolved again.
  void topology_changed(const PolicyKey& key) { store_.schedule(key); }
  /// Records the data plane's reading of a probe session. Returns true if its state has changed.
  bool update_probe_state(ProbeSessionId id, const stats::ProbeReading& reading);

  /// Evaluates the policies that the calls above have affected, and puts them in changed().
  void work(Budget& budget);
  WorkQueue<PolicyKey>& changed() { return changed_; }
  /// The binding SIDs that were bound, changed or released.
  WorkQueue<IpAddress>& rebound() { return rebound_; }
  /// The policies that have a new Policy::alert.
  WorkQueue<PolicyKey>& alerted() { return alerted_; }
  std::size_t pending() const;

  /// Returns null if the policy has no path. The pointer is valid until the next change.
  const Policy* find(const PolicyKey& key) const { return store_.find(key); }
  const Map& all() const { return store_.all(); }
  std::size_t valid_policies() const { return valid_policies_; }
  /// The policy for a Color-Only match on any endpoint: of those with the color that attract
  /// traffic, the one with the lowest endpoint in the family.
  std::optional<PolicyKey> any_of(Color color, IpFamily family) const;

  const Validator& validator() const { return validator_; }
  const Selector& selector() const { return selector_; }
  Bindings& bindings() { return bindings_; }
  const Bindings& bindings() const { return bindings_; }
  ProbeSessions& probe_sessions() { return probe_sessions_; }
  const ProbeSessions& probe_sessions() const { return probe_sessions_; }
  const Underlay& underlay() const { return underlay_; }
  const srdb::SrDatabase& srdb() const { return srdb_; }

 private:
  void apply_settings(const config::Config& config);
  void add_all_probe_sessions();
  void apply_configured_paths(const config::Config& before, const config::Config& after);
  void evaluate(const PolicyKey& key, Policy& policy);
  void rebind(const PolicyKey& key, Policy& policy);

  Underlay& underlay_;
  srdb::SrDatabase& srdb_;
  PolicyStore store_;
  PolicyOptions options_;
  Bindings bindings_;
  LocalSids local_sids_;
  ProbeSessions probe_sessions_;
  PolicyDependencies dependencies_{store_, underlay_, probe_sessions_};
  Validator validator_{store_, options_, underlay_, bindings_, probe_sessions_, srdb_};
  Selector selector_{store_, options_, validator_, dependencies_, probe_sessions_};
  LocalExpander expander_{store_, validator_, local_sids_, bindings_, dependencies_};
  PathResolver resolver_{options_, validator_, expander_, probe_sessions_, dependencies_, srdb_};

  absl::btree_set<std::pair<Color, IpAddress>> attracting_;  ///< For any_of().
  std::size_t valid_policies_ = 0;
  WorkQueue<PolicyKey> changed_;
  WorkQueue<IpAddress> rebound_;
  WorkQueue<PolicyKey> alerted_;
};

}  // namespace segue::control
