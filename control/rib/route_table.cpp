#include "control/rib/route_table.hpp"

#include <algorithm>

namespace segue::control {
namespace {

bool is_stale(const Route& route, const Prefix& prefix) {
  return route.rank.feed && !route.rank.feed->supplies(unicast_family(prefix.address.family));
}

bool is_from(const Route& route, const Feed& feed) {
  return route.rank.feed && route.rank.feed->peer == feed.peer;
}

std::size_t& tally(const Route& route, const Prefix& prefix) {
  return route.rank.feed->routes[raw(unicast_family(prefix.address.family))];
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

}  // namespace

std::string_view to_string(Protocol protocol) {
  constexpr std::array names{"local", "neighbor", "connected", "static", "bgp"};
  return names[raw(protocol)];
}

RouteTable::RouteTable(const config::Config& config, Underlay& underlay, SteeringTable& steerings)
    : underlay_(underlay), steerings_(steerings) {
  const auto add = [&](const Prefix& prefix, Protocol protocol, const SteeringKey& key) {
    set(prefix, std::make_shared<Route>(Route{protocol, steerings_.acquire(key)}));
  };
  const SteeringKey for_host{.drop = DropReason::for_host};
  add(Prefix::host(config.node.source_address), Protocol::local, for_host);
  for (const config::Port& port : config.ports) {
    for (const InterfaceAddress& address : port.addresses) {
      add(Prefix::host(address.address), Protocol::local, for_host);
      add(address.subnet(), Protocol::connected, {.drop = DropReason::no_neighbor});
    }
  }
  for (const config::Neighbor& neighbor : config.neighbors) {
    add(Prefix::host(neighbor.address), Protocol::neighbor, {neighbor.address});
  }
  for (const config::Route& route : config.routes) {
    SteeringKey key{route.via.unmapped()};
    if (route.color) key.colors.push_back(*route.color);
    add(route.prefix, Protocol::configured, key);
  }
}

void RouteTable::update(Map::iterator entry, auto doomed, std::shared_ptr<const Route> fresh) {
  const Prefix prefix = entry->first;
  Entry& state = entry->second;
  bool touches_underlay = fresh && belongs_in_underlay(*fresh);
  for (auto route = state.routes.begin(); route != state.routes.end();) {
    if (!doomed(**route) && !is_stale(**route, prefix)) {
      ++route;
      continue;
    }
    const std::shared_ptr<const Route> removed = std::move(*route);
    route = state.routes.erase(route);
    touches_underlay |= belongs_in_underlay(*removed);
    if (removed->rank.feed) --tally(*removed, prefix);
    if (std::ranges::count(state.routes, removed->steering, &Route::steering) == 0) {
      removed->steering->prefixes.erase(prefix);
    }
  }
  if (fresh) {
    if (fresh->rank.feed) ++tally(*fresh, prefix);
    fresh->steering->prefixes.insert(prefix);
    state.routes.push_back(std::move(fresh));
  }

  if (touches_underlay) {
    const Route* direct =
        select(state, [&](const Route& route) { return belongs_in_underlay(route); });
    underlay_.set_route(
        prefix, direct != nullptr ? std::optional(direct->steering->key.next_hop) : std::nullopt);
  }
  state.best = select(state, [](const Route& route) { return route.steering->resolves; });
  const SteeringId steering = state.best != nullptr ? state.best->steering->id : SteeringId{};
  if (std::exchange(state.steering, steering) != steering) changed_.push(prefix);
  if (state.routes.empty()) entries_.erase(entry);
}

/// A static route stays even without its neighbor, so that the lists behind it can say what is
/// missing.
bool RouteTable::belongs_in_underlay(const Route& route) const {
  const SteeringKey& key = route.steering->key;
  if (!key.colors.empty()) return false;
  if (route.protocol == Protocol::configured) return underlay_.is_on_link(key.next_hop);
  return route.protocol == Protocol::bgp && underlay_.is_neighbor(key.next_hop);
}

void RouteTable::set(const Prefix& prefix, std::shared_ptr<const Route> route) {
  const Route& fresh = *route;
  const auto same_source = [&](const Route& other) {
    return fresh.rank.feed ? is_from(other, *fresh.rank.feed) : other.protocol == fresh.protocol;
  };
  update(entries_.try_emplace(prefix).first, same_source, std::move(route));
}

void RouteTable::withdraw(const Prefix& prefix, const Feed& feed) {
  const auto entry = entries_.find(prefix);
  if (entry != entries_.end())
    update(entry, [&](const Route& route) { return is_from(route, feed); });
}

void RouteTable::work(Budget& budget) {
  const auto reselect = [&](const Prefix& prefix) {
    const auto entry = entries_.find(prefix);
    if (entry != entries_.end()) update(entry, [](const Route&) { return false; });
  };
  if (unsettled_.empty()) {
    budget.drain(steerings_.flipped(), [&](SteeringId id) {
      const Steering* steering = steerings_.find(id);
      if (steering == nullptr) return;
      unsettled_.insert(unsettled_.end(), steering->prefixes.begin(), steering->prefixes.end());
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

const RouteTable::Entry* RouteTable::find(const Prefix& prefix) const {
  const auto entry = entries_.find(prefix);
  return entry != entries_.end() ? &entry->second : nullptr;
}

}  // namespace segue::control
