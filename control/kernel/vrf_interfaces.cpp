#include "control/kernel/vrf_interfaces.hpp"

#include <algorithm>
#include <ranges>

namespace segue::control {
namespace {

template <typename Map>
std::optional<typename Map::mapped_type> lookup(const Map& map, const typename Map::key_type& key) {
  const auto found = map.find(key);
  return found != map.end() ? std::optional(found->second) : std::nullopt;
}

/// Sets `sources` to the first routable address of each family, where there is one.
void prefer(ring::PutInterface& sources, std::span<const InterfaceAddress> addresses) {
  for (const InterfaceAddress& each : std::views::reverse(addresses)) {
    if (!each.address.is_routable()) continue;
    (each.address.family == IpFamily::ipv4 ? sources.ipv4 : sources.ipv6) = each.address;
  }
}

}  // namespace

VrfInterfaces::VrfInterfaces(const config::Config& config, VrfId vrf,
                             std::vector<InterfaceId> members, Underlay& underlay,
                             RouteTable& routes)
    : config_(config),
      vrf_(vrf),
      members_(std::move(members)),
      underlay_(underlay),
      routes_(routes) {
  set_taps({});
  Budget unlimited(std::numeric_limits<std::size_t>::max());
  work(unlimited);
}

void VrfInterfaces::set_taps(std::span<const std::uint32_t> indexes) {
  std::vector<kernel::LinkIndex> links;
  interfaces_.clear();
  taps_.clear();
  static_subnets_.clear();
  for (const InterfaceId id : members_) {
    const kernel::LinkIndex link{raw(id) < indexes.size() ? indexes[raw(id)] : 0};
    if (raw(link) != 0) {
      links.push_back(taps_[interfaces_[link] = id] = link);
      continue;
    }
    for (const InterfaceAddress& address : config_.interfaces[raw(id)].addresses) {
      static_subnets_.emplace(address.subnet(), id);
    }
  }
  cache_.reset(links);
  for (const auto* subnets : {&subnets_, &static_subnets_}) {
    for (const auto& entry : *subnets) cache_.changed_routes().push(entry.first);
  }
  was_reset_ = true;
}

std::optional<kernel::LinkIndex> VrfInterfaces::tap_of(InterfaceId id) const {
  return lookup(taps_, id);
}

void VrfInterfaces::work(Budget& budget) {
  if (awaits_first_dump()) return;
  const bool addresses_changed = cache_.take_addresses_changed();
  if (std::exchange(was_reset_, false) || addresses_changed) refresh_addresses();
  // Each queue has its own budget, so that a flood of routes does not delay neighbor updates.
  Budget for_neighbors = budget;
  budget.drain(cache_.changed_routes(), [&](const Prefix& prefix) { refresh(prefix); });
  if (std::exchange(subnets_changed_, false)) cache_.mark_neighbors_changed();
  for_neighbors.drain(cache_.changed_neighbors(), [&](const auto& key) { refresh(key); });
}

void VrfInterfaces::refresh_addresses() {
  for (const InterfaceId id : members_) {
    addresses_[id] = taps_.contains(id) ? std::vector<InterfaceAddress>{}
                                        : config_.interfaces[raw(id)].addresses;
  }
  std::vector<InterfaceAddress> loopbacks;
  for (const auto& [link, address] : cache_.addresses()) {
    const auto interface = lookup(interfaces_, link);
    (interface ? addresses_[*interface] : loopbacks).push_back(address);
  }
  if (vrf_ == default_vrf) loopbacks.insert(loopbacks.begin(), {config_.node.source_address, 128});

  decltype(own_) own;
  for (const InterfaceAddress& each : loopbacks) own.emplace(each.address, Protocol::loopback);
  for (const auto& entry : addresses_) {
    for (const InterfaceAddress& each : entry.second) own.emplace(each.address, Protocol::local);
  }
  std::vector<std::pair<IpAddress, Protocol>> changed;
  std::ranges::set_symmetric_difference(own_, own, std::back_inserter(changed));
  own_ = std::move(own);
  for (const auto& each : changed) {
    routes_.set({Prefix::host(each.first), vrf_}, each.second,
                own_.contains(each) ? std::optional<NextHopKey>(HostNextHop{}) : std::nullopt);
  }
  refresh_icmp_sources(loopbacks);
}

/// Prefers the interface's own address, then a loopback address, then the address of another
/// interface in the VRF.
void VrfInterfaces::refresh_icmp_sources(std::span<const InterfaceAddress> loopbacks) {
  ring::PutInterface shared{{}, IpAddress::dummy_ipv4(), config_.node.source_address};
  for (const InterfaceId id : std::views::reverse(members_)) prefer(shared, addresses_[id]);
  prefer(shared, loopbacks);
  icmp_sources_.clear();
  for (const InterfaceId id : members_) {
    shared.interface = id;
    prefer(icmp_sources_.emplace_back(shared), addresses_[id]);
  }
}

void VrfInterfaces::refresh(const Prefix& prefix) {
  std::optional<InterfaceId> link = lookup(static_subnets_, prefix);
  std::optional<NextHopKey> routed;
  const auto route = cache_.best_route(prefix);
  const bool is_last_resort = route && kernel::is_last_resort(route->metric);
  if (route) {
    DirectNextHop direct{{}, vrf_};
    for (const kernel::RoutePath& path : route->drop ? kernel::RoutePaths{} : route->paths) {
      if (path.gateway)
        direct.gateways.push_back({*path.gateway, interfaces_.at(path.link), path.weight});
    }
    if (route->drop) {
      routed = DiscardNextHop{*route->drop};
    } else if (!direct.gateways.empty()) {
      routed = std::move(direct);
    } else if (is_last_resort) {
      routed = ConnectedNextHop{interfaces_.at(route->paths.front().link)};
    } else if (!link) {
      link = interfaces_.at(route->paths.front().link);
    }
  }
  const auto [used, unused] = is_last_resort ? std::pair(Protocol::last_resort, Protocol::kernel)
                                             : std::pair(Protocol::kernel, Protocol::last_resort);
  routes_.set({prefix, vrf_}, used, routed, route ? route->metric : 0);
  if (routes_.has({prefix, vrf_}, unused)) routes_.set({prefix, vrf_}, unused, std::nullopt);

  if (link == lookup(subnets_, prefix)) return;
  if (link) {
    subnets_[prefix] = *link;
  } else {
    subnets_.erase(prefix);
  }
  subnets_changed_ = true;
  underlay_.set_subnet({prefix, vrf_}, link);
  routes_.set({prefix, vrf_}, Protocol::connected,
              link ? std::optional<NextHopKey>(ConnectedNextHop{*link}) : std::nullopt);
}

void VrfInterfaces::refresh(const kernel::NetlinkCache::NeighborKey& key) {
  const auto& [link, address] = key;
  const VrfAddress where{address, vrf_};
  const kernel::Neighbor* neighbor = cache_.find(key);
  const auto now = interfaces_.find(link);
  const bool is_usable = neighbor != nullptr &&
                         neighbor->state != kernel::Neighbor::State::failed &&
                         now != interfaces_.end();
  // The ifindex may have belonged to another interface before the data plane restarted.
  const auto before = lookup(neighbors_, key);
  if (before && (!is_usable || *before != now->second)) {
    neighbors_.erase(key);
    underlay_.set_neighbor(where, *before, std::nullopt);
  }
  if (is_usable) underlay_.set_neighbor(where, neighbors_[key] = now->second, neighbor->mac);

  // The same address can be a neighbor on several links. The host route uses the link whose subnet
  // contains the address.
  const auto expected = underlay_.link_of(where);
  const auto tap = expected ? tap_of(*expected) : std::nullopt;
  std::optional<NextHopKey> next_hop;
  if (const kernel::Neighbor* found = tap ? cache_.find({*tap, address}) : nullptr) {
    if (found->state == kernel::Neighbor::State::failed) {
      next_hop.emplace(DiscardNextHop{DropReason::no_neighbor});
    } else {
      next_hop.emplace(DirectNextHop{{{address, expected.value()}}, vrf_});
    }
  }
  routes_.set({Prefix::host(address), vrf_}, Protocol::learned_neighbor, next_hop);
}

}  // namespace segue::control
