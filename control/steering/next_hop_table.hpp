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
#include "lib/net/drop_reason.hpp"

namespace segue::control {

enum class ResolvedNextHopId : std::uint64_t {};

/// A local SID, under the prefix that sets it apart from others like it.
struct OwnSid {
  Prefix prefix;
  LocalSid sid;

  friend bool operator==(const OwnSid&, const OwnSid&) = default;
};

/// Where a route leads: to a next hop, or else to a drop, a link, some gateways or other steerings.
struct NextHopKey {
  bool has_next_hop() const { return !drop && !link && gateways.empty() && members.empty(); }

  VrfAddress next_hop_goal() const {
    return link_local ? link_local->in(vrf) : VrfAddress{next_hop, vrf};
  }

  /// What its packets go towards while no policy takes them (RFC 9252, section 5).
  VrfAddress unsteered_goal() const {
    return service_sid ? VrfAddress{service_sid->address()} : next_hop_goal();
  }

  IpAddress next_hop{};
  std::optional<Gateway> link_local{};  ///< By which the next hop is reached, if it has one.
  std::vector<RouteColor> colors{};     ///< The highest first.
  std::optional<Sid> service_sid{};
  VrfId vrf = default_vrf;  ///< Of the next hop or the gateways.
  std::optional<DropReason> drop{};
  std::optional<InterfaceId> link{};
  Gateways gateways{};
  std::optional<OwnSid> own_sid{};
  std::vector<ResolvedNextHopId> members{};  ///< Of a BGP multipath, in ascending order.
  bool is_for_a_rule = false;  ///< With no policy, its packets are left to their routes.
  bool is_from_bgp = false;

  friend bool operator==(const NextHopKey&, const NextHopKey&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const NextHopKey& key) {
    if (key.service_sid) hash = Hash::combine(std::move(hash), key.service_sid->address());
    if (key.own_sid) hash = Hash::combine(std::move(hash), key.own_sid->prefix);
    return Hash::combine(std::move(hash), key.next_hop, key.colors, key.vrf,
                         key.link.value_or(InterfaceId{}), key.gateways, key.members);
  }
};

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
  bool may_be_steered(const NextHopKey& key) const;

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
  std::optional<PolicyKey> choose_policy(const NextHopKey& key) const;
  InteriorCost cost_of(const std::optional<PolicyKey>& chosen, const Reach& way) const;
  void note_steps(ResolvedNextHop& next_hop, const Reach& way);
  void evaluate(ResolvedNextHop& next_hop);
  void release(ResolvedNextHop& next_hop);

  const config::Config& config_;
  Underlay& underlay_;
  const PolicyTable& policies_;
  absl::flat_hash_map<NextHopKey, ResolvedNextHop*> by_key_;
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
