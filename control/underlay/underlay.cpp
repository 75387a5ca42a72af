#include "control/underlay/underlay.hpp"

#include <algorithm>

#include "lib/config/config.hpp"

namespace segue::control {
namespace {

constexpr std::size_t addresses_resolved_at_once = 256;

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
  return watched != watched_.end() ? watched->second.resolution->reach
                                   : Search(*this).resolve(where);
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

Underlay::Walk::Walk(const RouteKey& prefix)
    : within(prefix),
      next_watched(VrfAddress{prefix.prefix.address, prefix.vrf}),
      next_recursion(*next_watched, {IpAddress{IpFamily::ipv4}}) {}

void Underlay::resolve_again(const RouteKey& within) {
  Walk walk(within);
  Budget budget(stale_.empty() && !walk_ ? addresses_resolved_at_once : 0);
  if (!resume(walk, budget)) stale_.push(within);
}

void Underlay::work(Budget& budget) {
  while (!budget.is_spent() && (walk_ || !stale_.empty())) {
    if (!walk_) walk_.emplace(stale_.pop().value());
    if (resume(*walk_, budget)) walk_.reset();
  }
}

/// Returns true if the walk is complete.
bool Underlay::resume(Walk& walk, Budget& budget) {
  const auto is_within = [&](const VrfAddress& each) {
    return each.vrf == walk.within.vrf && walk.within.prefix.contains(each.address);
  };
  for (auto each = walk.next_watched ? watched_.lower_bound(*walk.next_watched) : watched_.end();
       each != watched_.end() && is_within(each->first); ++each, budget.spend()) {
    walk.next_watched = each->first;
    if (budget.is_spent()) return false;
    if (refresh(each)) changed_.push(each->first);
  }
  walk.next_watched.reset();
  // refresh() changes by_next_hop_, so each step searches anew.
  for (auto each = by_next_hop_.lower_bound(walk.next_recursion);
       each != by_next_hop_.end() && is_within(each->first);
       each = by_next_hop_.upper_bound(walk.next_recursion), budget.spend()) {
    walk.next_recursion = *each;
    if (budget.is_spent()) return false;
    const VrfAddress& dependent = walk.next_recursion.second;
    if (!is_within(dependent) && refresh(watched_.find(dependent))) changed_.push(dependent);
  }
  return true;
}

/// Returns true if the address now resolves differently.
bool Underlay::refresh(WatchedMap::iterator watched) {
  const VrfAddress& where = watched->first;
  std::shared_ptr<const Resolution>& kept = watched->second.resolution;
  Search search(*this);
  Resolution now{search.resolve(where), {}};
  now.next_hops.assign(search.visited().begin() + 1, search.visited().end());
  if (kept && *kept == now) return false;

  const bool differs = !kept || kept->reach != now.reach;
  if (kept) forget(where, *kept);
  for (const VrfAddress& each : now.next_hops) by_next_hop_.emplace(each, where);
  if (now.reach.proximity == Proximity::on_link) watched_on_link_.insert(where);
  const Watched* previous = watched != watched_.begin() ? &std::prev(watched)->second : nullptr;
  kept = previous != nullptr && *previous->resolution == now
             ? previous->resolution
             : std::make_shared<const Resolution>(std::move(now));
  return differs;
}

void Underlay::forget(const VrfAddress& where, const Resolution& resolution) {
  for (const VrfAddress& each : resolution.next_hops) by_next_hop_.erase({each, where});
  if (resolution.reach.proximity == Proximity::on_link) watched_on_link_.erase(where);
}

void Underlay::watch(const VrfAddress& where) {
  const auto watched = watched_.try_emplace(where).first;
  if (watched->second.watchers++ == 0) refresh(watched);
}

void Underlay::unwatch(const VrfAddress& where) {
  const auto watched = watched_.find(where);
  if (--watched->second.watchers != 0) return;
  forget(where, *watched->second.resolution);
  watched_.erase(watched);
}

std::vector<Gateway> Underlay::missing_neighbors() const {
  std::vector<Gateway> missing;
  for (const VrfAddress& where : watched_on_link_) {
    // The subnet may be gone, while the address is still waiting to be resolved again.
    if (const auto link = link_of(where)) missing.push_back({where.address, *link});
  }
  return missing;
}

}  // namespace segue::control
