#include "control/steering/route_table.hpp"

#include <algorithm>

namespace segue::control {
namespace {

bool is_gone(const Route& route) { return route.rank.rib_in && route.rank.is_gone(); }

bool is_from(const Route& route, const AdjRibIn& rib_in, const PathName& name) {
  return route.rank.rib_in && route.name == name && route.rank.rib_in->address == rib_in.address;
}

/// Updates the peer's route count. A VPN route may be in several VRFs, so the importer counts VPN
/// routes.
void adjust_route_count(const Route& route, const RouteKey& key, int change) {
  if (!route.rank.rib_in || route.name.distinguisher) return;
  route.rank.rib_in->routes[raw(unicast_family(key.prefix.address.family))] += change;
}

const Route& route_of(const RankedPath& ranked, const RouteEntry& entry) {
  return **std::ranges::find(entry.routes, ranked.rank,
                             [](const HeldRoute& route) { return &route->rank; });
}

/// Returns the best route, or null. If it is one of several BGP routes, `equals` receives the
/// candidates for multipath.
const Route* best_of(const RouteEntry& entry, RankedPaths& equals) {
  const Route* best = nullptr;
  for (const HeldRoute& route : entry.routes) {
    if (!route->is_eligible() || !route->next_hop->can_serve(entry.key.prefix)) continue;
    if (route->protocol == Protocol::bgp)
      equals.push_back({&route->rank, route->next_hop->cost, route->name});
    if (best == nullptr || route->protocol < best->protocol) best = &*route;
  }
  if (equals.size() < 2 || best->protocol != Protocol::bgp) {
    equals.clear();
    return best;
  }
  keep_best_paths(equals);
  return &route_of(equals.front(), entry);
}

void unlink_from_next_hops(RouteEntry& entry) {
  for (HeldRoute& route : entry.routes) route.unlink();
}

/// Puts each of the prefix's routes in the right list of its next hop.
void link_to_next_hops(RouteEntry& entry) {
  const ResolvedNextHop* first = nullptr;
  bool is_contested = false;
  for (const HeldRoute& route : entry.routes) {
    if (route->protocol != Protocol::bgp) continue;
    if (first == nullptr) first = route->next_hop.get();
    is_contested |= route->next_hop.get() != first;
  }
  if (std::exchange(entry.is_contested, is_contested) != is_contested) unlink_from_next_hops(entry);
  for (HeldRoute& route : entry.routes) {
    if (route.is_linked()) continue;
    route.entry = &entry;
    (is_contested ? route->next_hop->contested : route->next_hop->uncontested).push_back(route);
  }
}

/// Whether the route leads to a locally attached site.
bool is_own(const RouteKey& key, const Route* best) {
  const IpAddress& address = key.prefix.address;
  if (best == nullptr || address.is_link_local() || address.is_multicast()) return false;
  return best->protocol == Protocol::connected || best->protocol == Protocol::kernel ||
         best->protocol == Protocol::loopback ||
         (best->protocol == Protocol::configured && !best->next_hop->key.service_sid());
}

NextHopKey next_hop_of(const config::Route& route) {
  RecursiveNextHop hop{.address = route.via.unmapped(),
                       .vrf = route.service_sid ? default_vrf : route.vrf,
                       .colors = route.colors,
                       .service_sid = route.service_sid,
                       .service_extent = route.service_extent};
  if (route.via_interface) hop.link_local = {route.via, *route.via_interface};
  return hop;
}

NextHopKey next_hop_of(const config::LocalSidEntry& entry, const config::Config& config) {
  const OwnSid sid{entry.prefix, entry.sid};
  switch (info(entry.sid.behavior).onward) {
    case BehaviorInfo::Onward::adjacency:
      return DirectNextHop{
          {{entry.via, entry.interface}}, config.interfaces[raw(entry.interface)].vrf, sid};
    case BehaviorInfo::Onward::policy:
      return RecursiveNextHop{
          .address = entry.policy.endpoint, .colors = {{entry.policy.color}}, .user = sid};
    case BehaviorInfo::Onward::default_table:
    case BehaviorInfo::Onward::table: break;
  }
  return LookupNextHop{sid};
}

void for_each_configured(const config::Config& config, const auto& visit) {
  for (const auto& [address, adjacency] : config.neighbors) {
    if (needs_a_zone(address)) continue;
    const VrfId vrf = config.interfaces[raw(adjacency.interface)].vrf;
    visit(RouteKey{Prefix::host(address), vrf}, Protocol::neighbor, RecursiveNextHop{address, vrf});
  }
  for (const config::Route& route : config.routes)
    visit(RouteKey{route.prefix, route.vrf}, Protocol::configured, next_hop_of(route));
  for (const config::LocalSidEntry& entry : config.srv6.sids)
    visit(RouteKey{entry.prefix}, Protocol::local_sid, next_hop_of(entry, config));
}

}  // namespace

RouteTable::RouteTable(const config::Config& config, Underlay& underlay, NextHopTable& next_hops)
    : config_(config), underlay_(underlay), next_hops_(next_hops) {
  underlay_.use(this);
  for_each_configured(config, [&](const RouteKey& key, Protocol protocol,
                                  const NextHopKey& next_hop) { set(key, protocol, next_hop); });
}

void RouteTable::reconfigure(const config::Config& before) {
  absl::flat_hash_set<std::pair<RouteKey, Protocol>> wanted;
  // An unchanged route gets the same resolved next hop, so nothing is sent to the data plane.
  for_each_configured(config_,
                      [&](const RouteKey& key, Protocol protocol, const NextHopKey& next_hop) {
                        wanted.emplace(key, protocol);
                        set(key, protocol, next_hop);
                      });
  for_each_configured(before, [&](const RouteKey& key, Protocol protocol, const NextHopKey&) {
    if (!wanted.contains(std::pair(key, protocol))) set(key, protocol, std::nullopt);
  });
  const auto is_exported = [](const config::Vrf& vrf) { return !vrf.export_targets.empty(); };
  if (config_.bgp.multipath != before.bgp.multipath ||
      config_.bgp.multipath_ignores_metric != before.bgp.multipath_ignores_metric ||
      !std::ranges::equal(config_.vrfs, before.vrfs, {}, is_exported, is_exported)) {
    sweep();
  }
}

void RouteTable::update(RouteEntry& entry, auto should_remove, SharedRoute added) {
  const RouteKey key = entry.key;
  const bool had_routes = !entry.routes.empty();
  // Most changes are to service routes, which the underlay does not use.
  bool concerns_the_underlay = added && !added->next_hop->key.service_sid();
  for (auto* route = entry.routes.begin(); route != entry.routes.end();) {
    if (!should_remove(**route) && !is_gone(**route)) {
      ++route;
      continue;
    }
    adjust_route_count(**route, key, -1);
    concerns_the_underlay |= !(*route)->next_hop->key.service_sid();
    // The routes after this one move up, and their links do not move with them.
    for (auto* moved = route; moved != entry.routes.end(); ++moved) moved->unlink();
    route = entry.routes.erase(route);
  }
  if (added) {
    adjust_route_count(*added, key, 1);
    entry.routes.emplace_back().route = std::move(added);
  }
  if (had_routes == entry.routes.empty()) {
    const int change = had_routes ? -1 : 1;
    prefix_count(key.prefix) += change;
    size_ += change;
  }
  link_to_next_hops(entry);
  select(entry);
  erase_if_unused(entry);
  if (concerns_the_underlay) underlay_.resolve_again(key);
}

void RouteTable::select(RouteEntry& entry) {
  ++selections_;

  RankedPaths equals;
  entry.best = best_of(entry, equals);
  ResolvedNextHopId next_hop = config_.bgp.multipath > 1 || !multipaths_.empty()
                                   ? select_multipath(entry, equals)
                                   : ResolvedNextHopId{};
  if (next_hop == ResolvedNextHopId{} && entry.best != nullptr) next_hop = entry.best->next_hop->id;
  if (std::exchange(entry.next_hop, next_hop) != next_hop && !std::exchange(entry.is_changed, true))
    changed_.push_back(&entry);

  const RouteKey& key = entry.key;
  const bool is_exported =
      !config_.vrfs[raw(key.vrf)].export_targets.empty() && is_own(key, entry.best);
  if (is_exported ? own_.insert(key).second : !own_.empty() && own_.erase(key) != 0)
    own_changed_.push(key);
}

void RouteTable::reselect(RouteEntry& entry) {
  update(entry, [](const Route&) { return false; });
}

RouteEntry& RouteTable::pop_changed() {
  constexpr std::size_t prefetch_distance = 8;
  if (changed_.size() > prefetch_distance) __builtin_prefetch(changed_[prefetch_distance]);
  RouteEntry& entry = *changed_.front();
  changed_.pop_front();
  entry.is_changed = false;
  return entry;
}

void RouteTable::erase_if_unused(const RouteEntry& entry) {
  if (entry.routes.empty() && !entry.is_changed) entries_.erase(entry);
}

/// Returns the prefix's multipath (ECMP) next hop, or 0 if fewer than two next hops qualify.
ResolvedNextHopId RouteTable::select_multipath(const RouteEntry& entry, const RankedPaths& equals) {
  MultipathNextHop multipath;
  for (const RankedPath& each : equals) {
    const bool costs_more = each.interior_cost != equals.front().interior_cost;
    if (multipath.members.size() == config_.bgp.multipath ||
        (costs_more && !config_.bgp.multipath_ignores_metric))
      break;
    if (each.interior_cost.dropped_classes > equals.front().interior_cost.dropped_classes) continue;
    const ResolvedNextHopId id = route_of(each, entry).next_hop->id;
    if (std::ranges::count(multipath.members, id) == 0) multipath.members.push_back(id);
  }
  if (multipath.members.size() < 2) {
    multipaths_.erase(entry.key);
    return {};
  }
  std::ranges::sort(multipath.members);
  return (multipaths_[entry.key] = next_hops_.acquire(multipath))->id;
}

void RouteTable::set(const RouteKey& key, SharedRoute route) {
  const Route& added = *route;
  const auto same_source = [&](const Route& other) {
    return added.rank.rib_in ? is_from(other, *added.rank.rib_in, added.name)
                             : other.protocol == added.protocol;
  };
  update(entries_.find_or_add(key), same_source, std::move(route));
}

void RouteTable::set(const RouteKey& key, Protocol protocol,
                     const std::optional<NextHopKey>& next_hop, std::uint32_t cost) {
  if (next_hop) {
    const boost::intrusive_ptr route(new Route(protocol, next_hops_.acquire(*next_hop)));
    route->cost = cost;
    set(key, route);
  } else if (RouteEntry* entry = entries_.find(key)) {
    update(*entry, [&](const Route& route) { return route.protocol == protocol; });
  }
}

bool RouteTable::has(const RouteKey& key, Protocol protocol) const {
  const RouteEntry* entry = find(key);
  return entry != nullptr && std::ranges::count(entry->routes, protocol, &Route::protocol) != 0;
}

void RouteTable::bind(const Sid& sid, const Binding* binding) {
  const Prefix prefix = Prefix::host(sid.address());
  if (binding == nullptr) return set({prefix}, Protocol::binding_sid, std::nullopt);
  const config::LocalSidEntry entry{
      .prefix = prefix, .sid = {binding->behavior}, .policy = binding->policy};
  set({prefix}, Protocol::binding_sid, next_hop_of(entry, config_));
}

void RouteTable::withdraw(const RouteKey& key, const AdjRibIn& rib_in, const PathName& name) {
  if (RouteEntry* entry = entries_.find(key))
    update(*entry, [&](const Route& route) { return is_from(route, rib_in, name); });
}

bool RouteTable::has(const RouteKey& key, const AdjRibIn& rib_in, const PathName& name) const {
  const RouteEntry* entry = find(key);
  return entry != nullptr && std::ranges::any_of(entry->routes, [&](const auto& route) {
           return route->rank.rib_in.get() == &rib_in && route->name == name;
         });
}

std::size_t RouteTable::count(const RouteKey& key, const AdjRibIn& rib_in,
                              std::optional<RouteDistinguisher> distinguisher) const {
  const RouteEntry* entry = find(key);
  if (entry == nullptr) return 0;
  return std::ranges::count_if(entry->routes, [&](const auto& route) {
    return route->rank.rib_in.get() == &rib_in && route->name.distinguisher == distinguisher;
  });
}

void RouteTable::work(Budget& budget) {
  if (to_reselect_.empty()) {
    budget.drain(next_hops_.resolvability_changed(), [&](ResolvedNextHopId id) {
      ResolvedNextHop* next_hop = next_hops_.find(id);
      if (next_hop == nullptr) return;
      to_reselect_.splice(to_reselect_.end(), next_hop->contested);
      to_reselect_.splice(to_reselect_.end(), next_hop->uncontested);
    });
    budget.drain(next_hops_.cost_changed(), [&](ResolvedNextHopId id) {
      if (ResolvedNextHop* next_hop = next_hops_.find(id))
        to_reselect_.splice(to_reselect_.end(), next_hop->contested);
    });
  }
  for (; !to_reselect_.empty() && !budget.is_spent(); budget.spend()) {
    RouteEntry& entry = *to_reselect_.front().entry;
    unlink_from_next_hops(entry);
    reselect(entry);
  }
  budget.drain(next_hops_.recursion_changed(), [&](const RouteKey& key) {
    if (RouteEntry* entry = entries_.find(key)) reselect(*entry);
  });
  if (!sweep_) return;
  sweep_->resume(entries_, budget.left(), [&](RouteEntry& entry) {
    const RouteKey key = entry.key;
    const bool has_alternatives = entry.routes.size() > 1;
    reselect(entry);
    // A route that has become stale may now rank below another, which can change the underlay.
    if (has_alternatives) underlay_.resolve_again(key);
    budget.spend();
  });
  if (sweep_->is_done()) sweep_.reset();
}

bool RouteTable::is_settled() const {
  return !sweep_ && to_reselect_.empty() && next_hops_.resolvability_changed().empty() &&
         next_hops_.cost_changed().empty() && next_hops_.recursion_changed().empty() &&
         own_changed_.empty();
}

const RouteEntry* RouteTable::find(const RouteKey& key) const {
  const RouteEntry* entry = entries_.find(key);
  return entry != nullptr && !entry->routes.empty() ? entry : nullptr;
}

}  // namespace segue::control
