// The SR Policy routes from all peers. The best path for each NLRI goes to the policy module if it
// is usable. If it is not, no worse path takes its place (RFC 9830, section 4.2).
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/inlined_vector.h>

#include "control/base/sweep.hpp"
#include "control/bgp/rib/best_path.hpp"
#include "control/bgp/sr_policy/acceptance.hpp"
#include "control/policy/policy_table.hpp"

namespace segue::control {

class PolicyRib : Pinned {
 public:
  struct ReceivedPath {
    Rank rank;
    Originator originator;
    std::shared_ptr<const CandidatePath> path;  ///< Null if the route is not usable.
    bool is_composite = false;
  };

  explicit PolicyRib(PolicyTable& policies) : policies_(policies) {}

  void set(const bgp::PolicyNlri& nlri, const Rank& rank, const bgp::PolicyRoute& route);
  void withdraw(const bgp::PolicyNlri& nlri, const AdjRibIn& rib_in);
  const ReceivedPath* find(const bgp::PolicyNlri& nlri, const AdjRibIn& rib_in) const;

  /// Starts removing the routes of sessions and families that have ended. work() carries it out.
  void sweep() { sweep_.restart({{IpAddress{IpFamily::ipv4}, {}}, 0}); }
  void work(Budget& budget);
  bool is_settled() const { return sweep_.is_done(); }

 private:
  using ReceivedPaths = absl::InlinedVector<ReceivedPath, 1>;
  using Map = absl::btree_map<bgp::PolicyNlri, ReceivedPaths>;

  /// Removes the path from the peer of `replaced` and any paths that are gone, adds `fresh`, and
  /// reruns best-path selection. Either pointer may be null.
  void update(Map::iterator entry, const AdjRibIn* replaced, const ReceivedPath* fresh);

  PolicyTable& policies_;
  Map entries_;
  Sweep<bgp::PolicyNlri> sweep_;
};

}  // namespace segue::control
