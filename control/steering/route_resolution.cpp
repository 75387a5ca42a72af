// The route table's part in the underlay: which of a prefix's routes carries the traffic to a SID
// or a next hop inside it.

#include <algorithm>

#include "control/steering/route_table.hpp"

namespace segue::control {
namespace {

/// The result for a route that makes an address unreachable. No shorter match is tried after it.
tl::expected<Reach, DeadEnd> ending_at(DeadEnd dead_end) {
  tl::expected<Reach, DeadEnd> reach;
  reach->dead_end = dead_end;
  return reach;
}

}  // namespace

std::optional<Prefix> RouteTable::longest_match(const RouteKey& within) const {
  const IpAddress& address = within.prefix.address;
  for (unsigned length = within.prefix.length + 1U; length-- > 0;) {
    if (prefix_counts_[raw(address.family)][length] == 0) continue;
    const Prefix prefix = Prefix::of(address, length);
    if (find({prefix, within.vrf}) != nullptr) return prefix;
  }
  return std::nullopt;
}

/// Nothing resolves over a policy or a service SID, so no policy can come to depend on itself.
tl::expected<Reach, DeadEnd> RouteTable::follow(const Prefix& prefix, const Route& route,
                                                Underlay::Search& search) const {
  const NextHopKey& key = route.next_hop->key;
  const auto skipped = tl::unexpected(DeadEnd::no_route);
  switch (route.protocol) {
    case Protocol::local_sid: return ending_at(DeadEnd::own_sid);
    case Protocol::local:
    case Protocol::loopback: return ending_at(DeadEnd::own_address);
    case Protocol::kernel:
    case Protocol::last_resort: {
      if (key.as<DiscardNextHop>() != nullptr) return ending_at(DeadEnd::discard_route);
      const auto* direct = key.as<DirectNextHop>();
      if (direct == nullptr) return skipped;
      Reach reach = search.resolve(direct->vrf, direct->gateways);
      reach.cost = route.cost;
      return reach;
    }
    case Protocol::configured:
    case Protocol::bgp: break;
    default: return skipped;
  }
  const auto& hop = std::get<RecursiveNextHop>(key.variant());
  if (hop.service_sid || !route.is_eligible()) return skipped;
  // Resolve even a steered route, so that the search depends on its next hop and is repeated when
  // the policy is removed.
  Reach reach = search.resolve(hop.goal());
  if (hop.link_local && search.resolve({hop.address, hop.vrf}).is_this_node()) return skipped;
  const bool is_remote = reach.proximity == Proximity::remote;
  // With this setting the core does not know the routes that have remote next hops.
  const bool is_encapsulated = is_remote && config_.node.igp_path == config::IgpPath::encapsulate &&
                               hop.address.family == IpFamily::ipv6 && hop.vrf == default_vrf;
  if (next_hops_.may_be_steered(hop)) return skipped;
  // A default route from a route reflector would otherwise keep every dead PE and SID reachable.
  if (is_remote && prefix.length == 0) return tl::unexpected(DeadEnd::recursive_default_route);
  if (is_encapsulated) return tl::unexpected(DeadEnd::not_in_the_core);
  // A static route is used even if its neighbor is unknown, so that the segment lists that resolve
  // over it can name the missing neighbor.
  if (reach.is_reachable() || (route.protocol == Protocol::configured && !is_remote)) return reach;
  return tl::unexpected(DeadEnd::unresolved_route);
}

tl::expected<Reach, DeadEnd> RouteTable::follow(const RouteKey& key,
                                                Underlay::Search& search) const {
  absl::InlinedVector<const Route*, 4> routes;
  for (const HeldRoute& route : find(key)->routes) routes.push_back(&*route);
  std::ranges::stable_sort(routes, {}, &Route::protocol);

  // The usable routes of the most preferred protocol that has any.
  absl::InlinedVector<std::pair<const Route*, Reach>, 1> usable;
  RankedPaths ranked_paths;
  DeadEnd dead_end = DeadEnd::no_route;
  for (const Route* route : routes) {
    if (!usable.empty() && usable.front().first->protocol != route->protocol) break;
    auto reach = follow(key.prefix, *route, search);
    if (!reach) {
      dead_end = std::max(dead_end, reach.error());
      continue;
    }
    ranked_paths.push_back({&route->rank, {.metric = reach->cost}, route->name});
    usable.emplace_back(route, std::move(*reach));
  }
  if (usable.empty()) return tl::unexpected(dead_end);
  keep_best_paths(ranked_paths);
  auto& [route, reach] = *std::ranges::find(usable, ranked_paths.front().rank,
                                            [](const auto& each) { return &each.first->rank; });
  reach.steps.push_back({key.prefix, route->next_hop->key.address().value_or(IpAddress{})});
  return std::move(reach);
}

}  // namespace segue::control
