// Steering (RFC 9256, sections 8.4 and 8.8): a route goes over the policy to its next hop that has
// its highest color, or else along the route to that next hop.
//
// Routes with the same next hop and colors share one ResolvedNextHop, which is one target in the
// data plane. So a policy can come, change or go without any route being touched.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <memory>
#include <vector>

#include "control/bgp/rib/interior_cost.hpp"
#include "control/policy/policy_table.hpp"
#include "control/steering/next_hop_key.hpp"
#include "lib/config/config.hpp"

namespace segue::control {

struct ResolvedNextHop : std::enable_shared_from_this<ResolvedNextHop> {
  bool can_serve(const Prefix& prefix) const {
    return resolves && std::ranges::count(resolves_over, prefix) == 0;
  }

  ResolvedNextHopId id{};
  NextHopKey key;
  std::optional<PolicyKey> policy;  ///< The one that it resolves over.
  bool resolves = false;          ///< Over a policy or a route. If not, its routes cannot be best.
  bool has_own_igp_path = false;  ///< The policy's would not lead where its packets are to go.
  InteriorCost cost{};
  /// The prefixes that its next hop resolves over by other next hops. It cannot serve them itself.
  absl::InlinedVector<Prefix, 1> resolves_over{};
  absl::flat_hash_set<RouteKey> users;      ///< Those with a route that uses it.
  absl::flat_hash_set<RouteKey> contested;  ///< Those of them where BGP has another steering too.
};

class NextHopTable : Pinned {
 public:
  NextHopTable(const config::Config& config, Underlay& underlay, const PolicyTable& policies)
      : config_(config), underlay_(underlay), policies_(policies) {}

  void reconfigure(const config::Config& before);

  /// It lasts as long as it is held, which must not be longer than this table.
  std::shared_ptr<ResolvedNextHop> acquire(const NextHopKey& key);
  const ResolvedNextHop* find(ResolvedNextHopId id) const;

  /// Of the route over which it resolves, or would.
  Reach reach(const NextHopKey& key) const;

  /// What is wrong with its next hop, apart from the way that its packets take. Empty if nothing
  /// is.
  std::string next_hop_fault(const NextHopKey& key) const;

  /// Whether a policy could take its packets: one of its colors has a policy, valid or not, or
  /// matches other endpoints.
  bool may_be_steered(const RecursiveNextHop& hop) const;

  const Underlay& underlay() const { return underlay_; }

  void reachability_changed(const VrfAddress& where);
  void policy_changed(const PolicyKey& key);

  /// Those that were made or destroyed, or that changed their policy or gateways.
  WorkQueue<ResolvedNextHopId>& changed() { return changed_; }
  std::size_t pending() const { return changed_.size(); }

  /// Whether some route or rule has that color and next hop. Those for which that has changed are
  /// in demanded().
  bool wants(const PolicyKey& key) const { return wanted_.contains(key); }
  void for_each_wanted(auto visit) const {
    for (const auto& entry : wanted_) visit(entry.first);
  }
  WorkQueue<PolicyKey>& demanded() { return demanded_; }

  /// Those that began or ceased to resolve.
  WorkQueue<ResolvedNextHopId>& flipped() { return flipped_; }

  /// The prefixes that a route's next hop began or ceased to resolve over, if it is their route.
  WorkQueue<RouteKey>& circular() { return circular_; }

  /// Those that have another cost, where that may matter.
  WorkQueue<ResolvedNextHopId>& remeasured() { return remeasured_; }

 private:
  using AnyEndpoint = std::array<std::optional<PolicyKey>, 2>;  ///< By IpFamily.

  AnyEndpoint any_of(Color color) const;
  std::optional<PolicyKey> find_policy(const IpAddress& next_hop, RouteColor color) const;
  std::optional<PolicyKey> choose_policy(const RecursiveNextHop& hop) const;
  InteriorCost cost_of(const std::optional<PolicyKey>& chosen, const Reach& way) const;
  void note_steps(ResolvedNextHop& next_hop, const RecursiveNextHop& hop, const Reach& way);
  void evaluate(ResolvedNextHop& next_hop);
  void release(ResolvedNextHop& next_hop);
  void index_colors(const RecursiveNextHop& hop, ResolvedNextHop* next_hop);
  void unindex_colors(const RecursiveNextHop& hop, ResolvedNextHop* next_hop);

  const config::Config& config_;
  Underlay& underlay_;
  const PolicyTable& policies_;
  absl::flat_hash_map<NextHopKey, ResolvedNextHop*, NextHopKey::Hash> by_key_;
  absl::flat_hash_map<ResolvedNextHopId, ResolvedNextHop*> by_id_;
  Dependents<VrfAddress, ResolvedNextHop*> by_next_hop_;
  Dependents<PolicyKey, ResolvedNextHop*> by_policy_;

  /// By color: the steerings that take any endpoint, and the policies that they would be given.
  Dependents<Color, ResolvedNextHop*> by_color_;
  absl::flat_hash_map<Color, AnyEndpoint> any_endpoint_;

  WorkQueue<ResolvedNextHopId> changed_;
  absl::flat_hash_map<PolicyKey, std::uint32_t> wanted_;
  WorkQueue<PolicyKey> demanded_;
  WorkQueue<ResolvedNextHopId> flipped_;
  WorkQueue<ResolvedNextHopId> remeasured_;
  WorkQueue<RouteKey> circular_;
  std::uint64_t last_id_ = 0;
};

}  // namespace segue::control
