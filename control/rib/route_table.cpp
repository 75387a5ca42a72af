#include "control/rib/route_table.hpp"

#include <algorithm>

namespace segue::control {
namespace {

bool is_stale(const Route& route, const RouteKey& key) {
  return route.rank.feed && !route.rank.feed->supplies(unicast_family(key.prefix.address.family));
}

bool is_from(const Route& route, const Feed& feed) {
  return route.rank.feed && route.rank.feed->peer == feed.peer;
}

std::size_t& tally(const Route& route, const RouteKey& key) {
  return route.rank.feed->routes[raw(unicast_family(key.prefix.address.family))];
}

const Route* select(const RouteTable::Entry& entry, auto is_eligible) {
  const Route* best = nullptr;
  absl::InlinedVector<const Rank*, 4> contenders;
  for (const auto& route : entry.routes) {
    if (!is_eligible(*route)) continue;
    if (route->protocol == Protocol::bgp) contenders.push_back(&route->rank);
    if (best == nullptr || route->protocol < best->protocol) best = route.get();
  }
  if (contenders.size() < 2 || best->protocol != Protocol::bgp) return best;
  const Rank* winner = best_of({contenders.data(), contenders.size()});
  return std::ranges::find(entry.routes, winner, [](const auto& route) { return &route->rank; })
      ->get();
}

/// A static route stays even without its neighbor, so that the lists behind it can say what is
/// missing.
bool belongs_in_underlay(const Route& route) {
  const Steering& steering = *route.steering;
  const bool is_plain = steering.key.colors.empty() && !steering.key.service_sid;
  switch (route.protocol) {
    case Protocol::local_sid:
    case Protocol::kernel: return true;
    case Protocol::configured: return is_plain && steering.proximity != Proximity::remote;
    case Protocol::bgp: return is_plain && steering.proximity == Proximity::neighbor;
    default: return false;
  }
}

Gateways gateways_of(const Route& route) {
  const SteeringKey& key = route.steering->key;
  if (key.own_sid) return {};
  return key.has_next_hop() ? Gateways{{key.next_hop}} : key.gateways;
}

SteeringKey way_of(const config::Route& route) {
  SteeringKey key{.next_hop = route.via.unmapped(),
                  .service_sid = route.service_sid,
                  .vrf = route.service_sid ? default_vrf : route.vrf};
  if (route.color) key.colors.push_back(*route.color);
  return key;
}

SteeringKey way_of(const config::LocalSidEntry& entry, const config::Config& config) {
  SteeringKey key{.own_sid = OwnSid{entry.prefix, entry.sid}};
  switch (info(entry.sid.behavior).onward) {
    case BehaviorInfo::Onward::adjacency:
      key.vrf = config.interfaces[raw(entry.interface)].vrf;
      key.gateways = {{entry.via, entry.interface}};
      break;
    case BehaviorInfo::Onward::policy:
      key.next_hop = entry.policy.endpoint;
      key.colors = {entry.policy.color};
      break;
    default: key.drop = DropReason::for_host;  // No packet stays on this target.
  }
  return key;
}

}  // namespace

std::string_view to_string(Protocol protocol) {
  constexpr std::array names{"sid",    "local",  "neighbor", "connected",
                             "static", "kernel", "neighbor", "bgp"};
  return names[raw(protocol)];
}

RouteTable::RouteTable(const config::Config& config, Underlay& underlay, SteeringTable& steerings)
    : underlay_(underlay), steerings_(steerings) {
  for (const auto& [address, adjacency] : config.neighbors) {
    const VrfId vrf = config.interfaces[raw(adjacency.interface)].vrf;
    set({Prefix::host(address), vrf}, Protocol::neighbor,
        SteeringKey{.next_hop = address, .vrf = vrf});
  }
  for (const config::Route& route : config.routes) {
    set({route.prefix, route.vrf}, Protocol::configured, way_of(route));
  }
  for (const config::LocalSidEntry& entry : config.srv6.sids) {
    set({entry.prefix}, Protocol::local_sid, way_of(entry, config));
  }
}

void RouteTable::update(Map::iterator entry, auto doomed, std::shared_ptr<const Route> fresh) {
  const RouteKey key = entry->first;
  Entry& state = entry->second;
  for (auto route = state.routes.begin(); route != state.routes.end();) {
    if (!doomed(**route) && !is_stale(**route, key)) {
      ++route;
      continue;
    }
    const std::shared_ptr<const Route> removed = std::move(*route);
    route = state.routes.erase(route);
    if (removed->rank.feed) --tally(*removed, key);
    if (std::ranges::count(state.routes, removed->steering, &Route::steering) == 0) {
      removed->steering->users.erase(key);
    }
  }
  if (fresh) {
    if (fresh->rank.feed) ++tally(*fresh, key);
    fresh->steering->users.insert(key);
    state.routes.push_back(std::move(fresh));
  }

  const Route* direct = select(state, belongs_in_underlay);
  underlay_.set_route(key, direct != nullptr ? std::optional(gateways_of(*direct)) : std::nullopt);
  state.best = select(state, [](const Route& route) { return route.steering->resolves; });
  const SteeringId steering = state.best != nullptr ? state.best->steering->id : SteeringId{};
  if (std::exchange(state.steering, steering) != steering) changed_.push(key);
  if (state.routes.empty()) entries_.erase(entry);
}

void RouteTable::set(const RouteKey& key, std::shared_ptr<const Route> route) {
  const Route& fresh = *route;
  const auto same_source = [&](const Route& other) {
    return fresh.rank.feed ? is_from(other, *fresh.rank.feed) : other.protocol == fresh.protocol;
  };
  update(entries_.try_emplace(key).first, same_source, std::move(route));
}

void RouteTable::set(const RouteKey& key, Protocol protocol,
                     const std::optional<SteeringKey>& way) {
  if (way) return set(key, std::make_shared<Route>(Route{protocol, steerings_.acquire(*way)}));
  if (const auto entry = entries_.find(key); entry != entries_.end()) {
    update(entry, [&](const Route& route) { return route.protocol == protocol; });
  }
}

void RouteTable::withdraw(const RouteKey& key, const Feed& feed) {
  const auto entry = entries_.find(key);
  if (entry != entries_.end())
    update(entry, [&](const Route& route) { return is_from(route, feed); });
}

void RouteTable::work(Budget& budget) {
  const auto reselect = [&](const RouteKey& key) {
    const auto entry = entries_.find(key);
    if (entry != entries_.end()) update(entry, [](const Route&) { return false; });
  };
  if (unsettled_.empty()) {
    budget.drain(steerings_.flipped(), [&](SteeringId id) {
      const Steering* steering = steerings_.find(id);
      if (steering == nullptr) return;
      unsettled_.insert(unsettled_.end(), steering->users.begin(), steering->users.end());
    });
  }
  for (; !unsettled_.empty() && !budget.is_spent(); budget.spend()) {
    reselect(unsettled_.back());
    unsettled_.pop_back();
  }
  sweep_.resume(entries_, budget, reselect);
}

bool RouteTable::is_settled() const {
  return sweep_.is_done() && unsettled_.empty() && steerings_.flipped().empty();
}

const RouteTable::Entry* RouteTable::find(const RouteKey& key) const {
  const auto entry = entries_.find(key);
  return entry != entries_.end() ? &entry->second : nullptr;
}

}  // namespace segue::control
