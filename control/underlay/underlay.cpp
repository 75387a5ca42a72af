#include "control/underlay/underlay.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::control {

std::string Reach::obstacle() const {
  if (ends_here) return "its route ends at this node";
  return gateway ? fmt::format("no neighbor {}", *gateway) : "no route";
}

Underlay::Underlay(const config::Config& config) : tables_(config.vrfs.size()) {
  for (const auto& [address, adjacency] : config.neighbors) {
    neighbors_[{address, config.interfaces[raw(adjacency.interface)].vrf}] = {{adjacency, true}};
  }
}

void Underlay::reconfigure(const config::Config& before, const config::Config& after) {
  const auto place_of = [&](const config::Neighbor& each) {
    return VrfAddress{each.address, after.interfaces[raw(each.adjacency.interface)].vrf};
  };
  for (const config::Neighbor& each : before.neighbors) {
    const auto entry = neighbors_.find(place_of(each));
    entry->second.erase(std::ranges::find(entry->second, true, &Neighbor::is_static));
    if (entry->second.empty()) neighbors_.erase(entry);
  }
  for (const config::Neighbor& each : after.neighbors) {
    auto& known = neighbors_[place_of(each)];
    known.insert(known.begin(), {each.adjacency, true});
  }
  for (const auto* all : {&before.neighbors, &after.neighbors}) {
    for (const config::Neighbor& each : *all)
      neighbor_changed(place_of(each), each.adjacency.interface);
  }
}

std::optional<InterfaceId> Underlay::link_of(const VrfAddress& where) const {
  const auto* subnet = tables_[raw(where.vrf)].subnets.longest_match(Prefix::host(where.address));
  return subnet != nullptr ? std::optional(subnet->second) : std::nullopt;
}

/// A host can claim any address, so one that was learned counts only where a route expects it.
const Adjacency* Underlay::find_neighbor(const VrfAddress& where,
                                         std::optional<InterfaceId> on) const {
  const auto found = neighbors_.find(where);
  if (found == neighbors_.end()) return nullptr;
  for (const auto& [adjacency, is_static] : found->second) {
    if (on ? adjacency.interface == on : is_static || adjacency.interface == link_of(where)) {
      return &adjacency;
    }
  }
  return nullptr;
}

Reach Underlay::resolve(const VrfAddress& where) const {
  if (const Adjacency* neighbor = find_neighbor(where, std::nullopt)) {
    return {{{*neighbor}}, where.address, Proximity::neighbor};
  }
  const Table& table = tables_[raw(where.vrf)];
  const auto* subnet = table.subnets.longest_match(Prefix::host(where.address));
  const auto* route = table.routes.longest_match(Prefix::host(where.address));
  Reach reach;
  if (route != nullptr && (subnet == nullptr || route->first.length > subnet->first.length)) {
    reach = resolve(where.vrf, route->second.gateways);
    reach.cost = route->second.cost;
  } else if (subnet != nullptr) {
    reach.gateway = where.address;
  }
  if (subnet != nullptr) reach.proximity = Proximity::on_link;
  return reach;
}

Reach Underlay::resolve(VrfId vrf, const Gateways& gateways) const {
  Reach reach{.ends_here = gateways.empty()};
  for (const Gateway& gateway : gateways) {
    const Adjacency* neighbor = find_neighbor({gateway.address, vrf}, gateway.interface);
    if (!reach.gateway || (neighbor != nullptr && !reach.is_reachable()))
      reach.gateway = gateway.address;
    if (neighbor == nullptr || reach.adjacencies.size() == max_multipath) continue;
    // One router may be named by two of its addresses.
    const auto same =
        std::ranges::find(reach.adjacencies, *neighbor, &ring::WeightedAdjacency::adjacency);
    if (same == reach.adjacencies.end()) {
      reach.adjacencies.push_back({*neighbor, gateway.weight});
    } else {
      same->weight = Weight{raw(same->weight) + raw(gateway.weight)};
    }
  }
  return reach;
}

void Underlay::set_route(const RouteKey& key, const std::optional<Way>& way) {
  PrefixMap<Way>& routes = tables_[raw(key.vrf)].routes;
  const Way* current = routes.find(key.prefix);
  if (current != nullptr ? way == *current : !way) return;
  if (current != nullptr) {
    for (const Gateway& each : current->gateways)
      routes_through_.remove({each.address, key.vrf}, key.prefix);
  }
  if (way) {
    for (const Gateway& each : way->gateways)
      routes_through_.add({each.address, key.vrf}, key.prefix);
    routes.set(key.prefix, *way);
  } else {
    routes.erase(key.prefix);
  }
  look_again(key);
}

void Underlay::set_subnet(const RouteKey& key, std::optional<InterfaceId> interface) {
  PrefixMap<InterfaceId>& subnets = tables_[raw(key.vrf)].subnets;
  if (interface) {
    subnets.set(key.prefix, *interface);
  } else {
    subnets.erase(key.prefix);
  }
  look_again(key);
}

void Underlay::set_neighbor(const VrfAddress& where, InterfaceId interface,
                            std::optional<MacAddress> mac) {
  auto& known = neighbors_[where];
  const auto entry = std::ranges::find(
      known, interface, [](const Neighbor& each) { return each.adjacency.interface; });
  if (entry != known.end() && entry->is_static) return;
  if (entry != known.end()) known.erase(entry);
  if (mac) known.push_back({{interface, *mac}});
  if (known.empty()) neighbors_.erase(where);
  neighbor_changed(where, interface);
}

void Underlay::neighbor_changed(const VrfAddress& where, InterfaceId interface) {
  if (watched_gateways_.contains(std::pair(where, interface))) changed_.push(where);
  look_again({Prefix::host(where.address), where.vrf});
  routes_through_.for_each(where, [&](const Prefix& prefix) { look_again({prefix, where.vrf}); });
}

void Underlay::look_again(const RouteKey& within) {
  for (auto each = watched_.lower_bound({within.prefix.address, within.vrf});
       each != watched_.end() && each->first.vrf == within.vrf &&
       within.prefix.contains(each->first.address);
       ++each) {
    Reach reach = resolve(each->first);
    if (reach == each->second.reach) continue;
    note(each->first, each->second.reach = std::move(reach));
    changed_.push(each->first);
  }
}

void Underlay::note(const VrfAddress& where, const Reach& reach) {
  if (reach.proximity == Proximity::on_link) {
    watched_on_link_.insert(where);
  } else if (!watched_on_link_.empty()) {
    watched_on_link_.erase(where);
  }
}

void Underlay::watch(const VrfAddress& where) {
  Watched& watched = watched_[where];
  if (watched.watchers++ == 0) note(where, watched.reach = resolve(where));
}

void Underlay::unwatch(const VrfAddress& where) {
  const auto watched = watched_.find(where);
  if (--watched->second.watchers != 0) return;
  watched_.erase(watched);
  note(where, {});
}

void Underlay::watch(VrfId vrf, const Gateway& gateway) {
  ++watched_gateways_[{{gateway.address, vrf}, gateway.interface.value()}];
}

void Underlay::unwatch(VrfId vrf, const Gateway& gateway) {
  const auto watched = watched_gateways_.find(
      std::pair(VrfAddress{gateway.address, vrf}, gateway.interface.value()));
  if (--watched->second == 0) watched_gateways_.erase(watched);
}

std::vector<Gateway> Underlay::missing_neighbors() const {
  std::vector<Gateway> missing;
  missing.reserve(watched_on_link_.size());
  for (const VrfAddress& where : watched_on_link_)
    missing.push_back({where.address, link_of(where)});
  for (const auto& entry : watched_gateways_) {
    const auto& [where, interface] = entry.first;
    if (find_neighbor(where, interface) == nullptr) missing.push_back({where.address, interface});
  }
  return missing;
}

}  // namespace segue::control
