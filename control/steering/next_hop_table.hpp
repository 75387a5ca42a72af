// Steering (RFC 9256, sections 8.4 and 8.8). A route is steered into the policy whose endpoint is
// the route's next hop, trying the route's highest color first. Without such a policy, it follows
// the route to its next hop.
//
// Routes with the same next hop and colors share one ResolvedNextHop, which is one target in the
// data plane. So a policy can be added, changed or removed without updating any route.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <vector>

#include "control/bgp/rib/interior_cost.hpp"
#include "control/policy/policy_table.hpp"
#include "control/steering/next_hop_key.hpp"
#include "control/steering/route_use.hpp"
#include "lib/config/config.hpp"

namespace segue::control {

struct ResolvedNextHop : std::enable_shared_from_this<ResolvedNextHop> {
  bool can_serve(const Prefix& prefix) const {
    return resolves && std::ranges::count(resolves_over, prefix) == 0;
  }

  ResolvedNextHopId id{};
  /// The next hop resolves over a policy or a route. If not, its routes cannot be best.
  bool resolves = false;
  /// Unsteered packets cannot share the policy's IGP path, because that path leads elsewhere.
  bool has_own_igp_path = false;
  InteriorCost cost{};
  /// The prefixes that have a route with this next hop. A prefix is contested if its BGP routes
  /// have several next hops, so that `cost` may decide the best path. A prefix that is waiting for
  /// best-path selection is in neither list.
  RouteUses contested;
  RouteUses uncontested;
  /// The prefixes that this next hop resolves over recursively. It cannot be the next hop of those
  /// prefixes, since that would be a loop.
  absl::InlinedVector<Prefix, 1> resolves_over{};
  NextHopKey key;
  std::optional<PolicyKey> policy;  ///< The policy that the traffic is steered into, if any.
};

class NextHopTable : Pinned {
 public:
  NextHopTable(const config::Config& config, Underlay& underlay, const PolicyTable& policies)
      : config_(config), underlay_(underlay), policies_(policies) {}

  void reconfigure(const config::Config& before);

  /// Returns the shared next hop for the key, creating it if needed. It is deleted with its last
  /// reference, which must not outlive this table.
  std::shared_ptr<ResolvedNextHop> acquire(const NextHopKey& key);
  ResolvedNextHop* find(ResolvedNextHopId id);
  const ResolvedNextHop* find(ResolvedNextHopId id) const;

  /// Returns the underlay's resolution of the next hop, whether or not a policy steers its traffic.
  Reach reach(const NextHopKey& key) const;

  /// Returns why the next hop address itself is unusable: it is this node, or it fails next-hop
  /// tracking. Empty if it is usable.
  std::string next_hop_fault(const NextHopKey& key) const;

  /// Whether a policy could take the traffic: one of the colors has a policy, valid or not, or has
  /// Color-Only bits that match other endpoints.
  bool may_be_steered(const RecursiveNextHop& hop) const;

  const Underlay& underlay() const { return underlay_; }

  void reachability_changed(const VrfAddress& where) { by_next_hop_.notify(where); }
  void policy_changed(const PolicyKey& key);
  /// Evaluates the next hops that the calls above have affected. With a service SID for each
  /// prefix, one address or policy has as many next hops as prefixes.
  void work(Budget& budget);

  /// The next hops that were created or deleted, or whose policy or gateways have changed.
  WorkQueue<ResolvedNextHopId>& changed() { return changed_; }
  std::size_t pending() const {
    return changed_.size() + by_next_hop_.pending() + by_policy_.pending() + by_color_.pending();
  }

  /// Whether some route or rule has the key's color and its endpoint as next hop. A key is added to
  /// demand_changed() when the answer changes.
  bool wants(const PolicyKey& key) const { return wanted_.contains(key); }
  void for_each_wanted(auto visit) const {
    wanted_.for_each([&](const PolicyKey& key, std::uint32_t) { visit(key); });
  }
  WorkQueue<PolicyKey>& demand_changed() { return demand_changed_; }

  /// The next hops that have started or stopped resolving.
  WorkQueue<ResolvedNextHopId>& resolvability_changed() { return resolvability_changed_; }

  /// The prefixes that were added to or removed from `resolves_over` of a next hop that they may
  /// use.
  WorkQueue<RouteKey>& recursion_changed() { return recursion_changed_; }

  /// The next hops whose cost has changed, if the cost may decide a best path.
  WorkQueue<ResolvedNextHopId>& cost_changed() { return cost_changed_; }

 private:
  using AnyEndpoint = std::array<std::optional<PolicyKey>, 2>;  ///< By IpFamily.

  AnyEndpoint any_of(Color color) const;
  std::optional<PolicyKey> find_policy(const IpAddress& next_hop, RouteColor color) const;
  std::optional<PolicyKey> choose_policy(const RecursiveNextHop& hop) const;
  InteriorCost cost_of(const std::optional<PolicyKey>& chosen, const Reach& underlay_path) const;
  void update_resolves_over(ResolvedNextHop& next_hop, const RecursiveNextHop& hop,
                            const Reach& underlay_path);
  void evaluate(ResolvedNextHop& next_hop);
  void release(ResolvedNextHop& next_hop);
  void index_colors(const RecursiveNextHop& hop, ResolvedNextHop* next_hop);
  void unindex_colors(const RecursiveNextHop& hop, ResolvedNextHop* next_hop);

  const config::Config& config_;
  Underlay& underlay_;
  const PolicyTable& policies_;
  ShardedMap<NextHopKey, ResolvedNextHop*, NextHopKey::Hash> by_key_;
  ShardedMap<ResolvedNextHopId, ResolvedNextHop*> by_id_;
  Dependents<VrfAddress, ResolvedNextHop*> by_next_hop_;
  Dependents<PolicyKey, ResolvedNextHop*> by_policy_;

  /// By color: the next hops that accept any endpoint, and the policies that they would be given.
  Dependents<Color, ResolvedNextHop*> by_color_;
  absl::flat_hash_map<Color, AnyEndpoint> any_endpoint_;

  WorkQueue<ResolvedNextHopId> changed_;
  ShardedMap<PolicyKey, std::uint32_t> wanted_;
  WorkQueue<PolicyKey> demand_changed_;
  WorkQueue<ResolvedNextHopId> resolvability_changed_;
  WorkQueue<ResolvedNextHopId> cost_changed_;
  WorkQueue<RouteKey> recursion_changed_;
  std::uint64_t last_id_ = 0;
};

}  // namespace segue::control
