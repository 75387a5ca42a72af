#include "control/underlay/underlay.hpp"

#include <algorithm>

#include "lib/config/config.hpp"

namespace segue::control {
namespace {

VrfAddress vrf_address_of(const config::Neighbor& neighbor, const config::Config& config) {
  return {neighbor.address, config.interfaces[raw(neighbor.adjacency.interface)].vrf};
}

InterfaceId interface_of(const Underlay::Neighbor& each) { return each.adjacency.interface; }

}  // namespace

Underlay::Underlay(const config::Config& config)
    : resolves_via_default_(config.node.resolves_via_default), subnets_(config.vrfs.size()) {
  add_static_neighbors(config);
}

void Underlay::add_static_neighbors(const config::Config& config) {
  for (const config::Neighbor& each : config.neighbors) {
    auto& known = neighbors_[vrf_address_of(each, config)];
    known.insert(known.begin(), {each.adjacency, true});
  }
}

void Underlay::reconfigure(const config::Config& before, const config::Config& after) {
  for (const config::Neighbor& each : before.neighbors) {
    const auto entry = neighbors_.find(vrf_address_of(each, before));
    entry->second.erase(std::ranges::find(entry->second, true, &Neighbor::is_static));
    if (entry->second.empty()) neighbors_.erase(entry);
  }
  add_static_neighbors(after);
  resolves_via_default_ = after.node.resolves_via_default;
  for (const auto* all : {&before.neighbors, &after.neighbors}) {
    for (const config::Neighbor& each : *all)
      resolve_again({Prefix::host(each.address), vrf_address_of(each, after).vrf});
  }
  if (before.node.resolves_via_default == after.node.resolves_via_default &&
      before.node.igp_path == after.node.igp_path)
    return;
  for (const IpFamily family : {IpFamily::ipv4, IpFamily::ipv6})
    resolve_again({{IpAddress{family}}});
}

std::optional<InterfaceId> Underlay::link_of(const VrfAddress& where) const {
  if (where.link) return where.link;
  const auto* subnet = subnets_[raw(where.vrf)].longest_match(Prefix::host(where.address));
  return subnet != nullptr ? std::optional(subnet->second) : std::nullopt;
}

std::optional<InterfaceId> Underlay::link_to(const config::Peer& peer) const {
  const VrfAddress where{peer.address, default_vrf, peer.interface};
  const Adjacency* neighbor = find_neighbor(where);
  return neighbor != nullptr ? neighbor->interface : link_of(where);
}

/// A host can claim any address, so a learned neighbor counts only on the link that its subnet or
/// its route names.
const Adjacency* Underlay::find_neighbor(const VrfAddress& where) const {
  const auto found = neighbors_.find(VrfAddress{where.address, where.vrf});
  if (found == neighbors_.end()) return nullptr;
  for (const auto& [adjacency, is_static] : found->second) {
    if ((is_static && !where.link) || adjacency.interface == link_of(where)) return &adjacency;
  }
  return nullptr;
}

Reach Underlay::resolve(const VrfAddress& where) const {
  const auto watched = watched_.find(where);
  return watched != watched_.end() ? watched->second.reach : Search(*this).resolve(where);
}

Reach Underlay::resolve(VrfId vrf, const Gateways& gateways) const {
  return Search(*this).resolve(vrf, gateways);
}

void Underlay::set_subnet(const RouteKey& key, std::optional<InterfaceId> interface) {
  PrefixMap<InterfaceId>& subnets = subnets_[raw(key.vrf)];
  if (interface) {
    subnets.set(key.prefix, *interface);
  } else {
    subnets.erase(key.prefix);
  }
  resolve_again(key);
}

void Underlay::set_neighbor(const VrfAddress& where, InterfaceId interface,
                            std::optional<MacAddress> mac) {
  auto& known = neighbors_[where];
  const auto entry = std::ranges::find(known, interface, interface_of);
  if (entry != known.end() && entry->is_static) return;
  if (entry != known.end()) known.erase(entry);
  if (mac) known.push_back({{interface, *mac}});
  if (known.empty()) neighbors_.erase(where);
  resolve_again({Prefix::host(where.address), where.vrf});
}

void Underlay::resolve_again(const RouteKey& within) {
  const VrfAddress first{within.prefix.address, within.vrf};
  const auto is_within = [&](const VrfAddress& each) {
    return each.vrf == within.vrf && within.prefix.contains(each.address);
  };
  // refresh() changes by_next_hop_, so the dependent addresses are collected first.
  absl::btree_set<VrfAddress> dependents;
  for (auto each = by_next_hop_.lower_bound({first, {IpAddress{IpFamily::ipv4}}});
       each != by_next_hop_.end() && is_within(each->first); ++each) {
    if (!is_within(each->second)) dependents.insert(each->second);
  }
  for (auto each = watched_.lower_bound(first); each != watched_.end() && is_within(each->first);
       ++each) {
    if (refresh(each->first, each->second)) changed_.push(each->first);
  }
  for (const VrfAddress& where : dependents) {
    if (refresh(where, watched_.at(where))) changed_.push(where);
  }
}

/// Returns true if the address now resolves differently.
bool Underlay::refresh(const VrfAddress& where, Watched& watched) {
  Search search(*this);
  Reach reach = search.resolve(where);
  const auto next_hops = search.visited().subspan(1);
  const bool differs = reach != watched.reach;
  if (!differs && std::ranges::equal(next_hops, watched.next_hops)) return false;
  forget(where, watched);
  watched.reach = std::move(reach);
  watched.next_hops.assign(next_hops.begin(), next_hops.end());
  for (const VrfAddress& each : next_hops) by_next_hop_.emplace(each, where);
  if (watched.reach.proximity == Proximity::on_link) watched_on_link_.insert(where);
  return differs;
}

void Underlay::forget(const VrfAddress& where, const Watched& watched) {
  for (const VrfAddress& each : watched.next_hops) by_next_hop_.erase({each, where});
  if (watched.reach.proximity == Proximity::on_link) watched_on_link_.erase(where);
}

void Underlay::watch(const VrfAddress& where) {
  Watched& watched = watched_[where];
  if (watched.watchers++ == 0) refresh(where, watched);
}

void Underlay::unwatch(const VrfAddress& where) {
  const auto watched = watched_.find(where);
  if (--watched->second.watchers != 0) return;
  forget(where, watched->second);
  watched_.erase(watched);
}

std::vector<Gateway> Underlay::missing_neighbors() const {
  std::vector<Gateway> missing;
  missing.reserve(watched_on_link_.size());
  for (const VrfAddress& where : watched_on_link_)
    missing.push_back({where.address, link_of(where).value()});
  return missing;
}

}  // namespace segue::control
