#include "control/kernel/netlink_cache.hpp"

#include <algorithm>

#include "lib/base/utility.hpp"

namespace segue::kernel {

using Kind = Change::Kind;
using State = Neighbor::State;

void NetlinkCache::reset(const std::vector<LinkIndex>& links) {
  begin_dump();
  end_dump();
  links_.clear();
  carrier_changes_.clear();
  for (const LinkIndex link : links) links_[link] = false;
  is_complete_ = false;
  wants_dump_ = !links.empty();
}

NetlinkCache::Identity NetlinkCache::identity_of(const Change& change) {
  return std::visit(
      Overloaded{
          [](const Link& link) -> Identity { return link.index; },
          [](const Address& each) -> Identity {
            return std::tuple(each.link, each.address.address, each.address.length);
          },
          [](const Neighbor& each) -> Identity { return NeighborKey(each.link, each.address); },
          [](const NextHopObject& object) -> Identity { return object.id; },
          [](const Route& route) -> Identity { return std::pair(route.prefix, route.metric); }},
      change.subject);
}

/// Handles a dumped route whose prefix and metric also had a notification during the dump. Several
/// routes can share a prefix and metric, and a notification concerns only one. So a dumped route
/// that the cache lacks may be the deleted route or a sibling, and only a new dump can tell which.
void NetlinkCache::reconcile(const Route& dumped) {
  const auto known = routes_.find(dumped.prefix);
  if (known != routes_.end()) {
    if (std::ranges::count(known->second, dumped, &Seen<Route>::value) != 0)
      return apply(Kind::dumped, dumped);
    for (Seen<Route>& each : known->second) {
      if (each.value.metric == dumped.metric) each.dump = dump_;
    }
  }
  wants_dump_ = true;
}

void NetlinkCache::apply(const Change& change) {
  const auto* route = std::get_if<Route>(&change.subject);
  if (change.kind != Kind::dumped) {
    // Adding a route removes nothing that the dump could wrongly restore, so it needs no record.
    if (is_dumping_ && (route == nullptr || change.kind != Kind::added))
      notified_.insert(identity_of(change));
  } else if (!notified_.empty() && notified_.contains(identity_of(change))) {
    if (route != nullptr) reconcile(*route);
    return;
  }
  std::visit([&](const auto& subject) { apply(change.kind, subject); }, change.subject);
}

void NetlinkCache::apply(Kind kind, const Link& link) {
  const auto known = links_.find(link.index);
  const bool up = link.up && kind != Kind::removed;
  if (known == links_.end()) return note_loopback(kind, link);
  if (up) note_carrier(link);
  // A link without carrier keeps its routes, and silently loses them if it is then shut down.
  wants_dump_ |= kind != Kind::dumped && (!up || !known->second);
  if (std::exchange(known->second, up) == up) return;
  for (const auto& entry : routes_) changed_routes_.push(entry.first);
}

void NetlinkCache::note_carrier(const Link& link) {
  auto& last = carrier_changes_.try_emplace(link.index, link.carrier_changes).first->second;
  if (std::exchange(last, link.carrier_changes) == link.carrier_changes) return;
  for (const auto& [key, neighbor] : neighbors_) {
    if (key.first == link.index && neighbor.value.state != State::failed &&
        !neighbor.value.is_static)
      to_probe_.push_back(key);
  }
}

void NetlinkCache::note_loopback(Kind kind, const Link& link) {
  if (link.is_like_loopback && kind != Kind::removed) {
    // The link's existing addresses were ignored until now, so a new dump is needed.
    wants_dump_ |= loopbacks_.insert_or_assign(link.index, dump_).second && kind != Kind::dumped;
  } else if (loopbacks_.erase(link.index) != 0) {
    addresses_changed_ |= absl::erase_if(addresses_, [&](const auto& entry) {
                            return entry.first.link == link.index;
                          }) != 0;
  }
}

void NetlinkCache::apply(Kind kind, const Address& address) {
  if (!links_.contains(address.link) && address.link != loopback &&
      !loopbacks_.contains(address.link))
    return;
  if (kind == Kind::removed) {
    addresses_changed_ |= addresses_.erase(address) != 0;
    wants_dump_ = true;
  } else {
    const bool is_new = addresses_.insert_or_assign(address, dump_).second;
    addresses_changed_ |= is_new;
    // A link's first IPv4 address silently revives the paths that died when its last address was
    // removed.
    wants_dump_ |=
        is_new && kind != Kind::dumped && address.address.address.family == IpFamily::ipv4;
  }
}

void NetlinkCache::apply(Kind kind, const Neighbor& neighbor) {
  if (!links_.contains(neighbor.link)) return;
  const NeighborKey key{neighbor.link, neighbor.address};
  const Neighbor* known = find(key);
  const bool was_usable = known != nullptr && known->state != State::failed;
  // A flushed entry is also reported as failed. Only a failed address resolution is remembered.
  const bool is_failure = neighbor.state == State::failed && kind == Kind::added && !was_usable;
  if (kind == Kind::removed || (neighbor.state < State::stale && !is_failure)) {
    if (neighbors_.erase(key) != 0) changed_neighbors_.push(key);
    return;
  }
  if (!was_usable || known->mac != neighbor.mac) changed_neighbors_.push(key);
  if (is_failure) failures_[0].push_back(key);
  if (neighbor.state == State::stale) stale_.push_back(key);
  neighbors_.insert_or_assign(key, Seen<Neighbor>{neighbor, dump_});
}

void NetlinkCache::apply(Kind kind, const NextHopObject& object) {
  const auto known = objects_.find(object.id);
  if (kind == Kind::removed) {
    if (known != objects_.end()) objects_.erase(known);
    wants_dump_ |= users_.has(object.id);
  } else if (known != objects_.end() && known->second.value == object) {
    known->second.dump = dump_;
    return;
  } else {
    objects_.insert_or_assign(object.id, Seen<NextHopObject>{object, dump_});
  }
  mark_users_changed(object.id);
}

void NetlinkCache::apply(Kind kind, const Route& route) {
  Routes& routes = routes_[route.prefix];
  const auto metric = [](const Seen<Route>& each) { return each.value.metric; };
  const auto siblings = std::ranges::equal_range(routes, route.metric, {}, metric);
  const auto same = std::ranges::find(siblings, route, &Seen<Route>::value);
  if (same != siblings.end() && kind == Kind::removed) {
    erase(routes, same);
  } else if (same != siblings.end()) {
    same->dump = dump_;
    if (kind == Kind::dumped && siblings.size() > 1) {
      // A dump lists routes of equal metric in the kernel's order of preference.
      std::rotate(same, same + 1, siblings.end());
      changed_routes_.push(route.prefix);
    }
  } else if (kind == Kind::replaced && siblings.size() == 1) {
    erase(routes, siblings.begin());
    insert(routes, route);
  } else if (kind != Kind::dumped && !siblings.empty()) {
    wants_dump_ = true;
  } else if (kind != Kind::removed) {
    insert(routes, route);
  }
  if (routes.empty()) routes_.erase(route.prefix);
}

void NetlinkCache::insert(Routes& routes, const Route& route) {
  const auto is_worse = [&](const Seen<Route>& each) { return each.value.metric > route.metric; };
  routes.insert(std::ranges::find_if(routes, is_worse), {route, dump_});
  if (route.object != 0) users_.add(route.object, route.prefix);
  changed_routes_.push(route.prefix);
}

void NetlinkCache::erase(Routes& routes, Routes::iterator route) {
  if (route->value.object != 0) users_.remove(route->value.object, route->value.prefix);
  changed_routes_.push(route->value.prefix);
  routes.erase(route);
}

void NetlinkCache::mark_users_changed(std::uint32_t object) {
  const auto mark = [&](const Prefix& prefix) { changed_routes_.push(prefix); };
  users_.for_each(object, mark);
  for (const auto& [id, group] : objects_) {
    if (std::ranges::count(group.value.members, object, &NextHopObject::Member::id) != 0) {
      users_.for_each(id, mark);
    }
  }
}

void NetlinkCache::mark_neighbors_changed() {
  for (const auto& entry : neighbors_) changed_neighbors_.push(entry.first);
}

void NetlinkCache::begin_dump() {
  ++dump_;
  is_dumping_ = true;
  notified_.clear();
  wants_dump_ = false;
}

void NetlinkCache::end_dump() {
  is_complete_ = true;
  is_dumping_ = false;
  notified_.clear();
  addresses_changed_ |=
      absl::erase_if(addresses_, [&](const auto& entry) { return entry.second != dump_; }) != 0;
  absl::erase_if(loopbacks_, [&](const auto& entry) { return entry.second != dump_; });
  absl::erase_if(neighbors_, [&](const auto& entry) {
    if (entry.second.dump != dump_) changed_neighbors_.push(entry.first);
    return entry.second.dump != dump_;
  });
  std::vector<std::uint32_t> gone;
  for (const auto& [id, object] : objects_) {
    if (object.dump != dump_) gone.push_back(id);
  }
  for (const std::uint32_t id : gone) objects_.erase(id);
  for (const std::uint32_t id : gone) mark_users_changed(id);
  for (auto entry = routes_.begin(); entry != routes_.end();) {
    Routes& routes = entry->second;
    for (std::size_t i = routes.size(); i-- > 0;) {
      if (routes[i].dump != dump_) erase(routes, routes.begin() + i);
    }
    if (const auto passed = entry++; routes.empty()) routes_.erase(passed);
  }
}

void NetlinkCache::age() {
  for (const NeighborKey& key : std::exchange(failures_[1], std::exchange(failures_[0], {}))) {
    const Neighbor* neighbor = find(key);
    if (neighbor != nullptr && neighbor->state == State::failed)
      apply(Kind::removed, Neighbor(*neighbor));
  }
}

bool NetlinkCache::is_up(LinkIndex link) const {
  const auto known = links_.find(link);
  return known != links_.end() && known->second;
}

std::vector<Address> NetlinkCache::addresses() const {
  std::vector<Address> all;
  all.reserve(addresses_.size());
  for (const auto& entry : addresses_) all.push_back(entry.first);
  return all;
}

const Neighbor* NetlinkCache::find(const NeighborKey& key) const {
  const auto known = neighbors_.find(key);
  return known != neighbors_.end() ? &known->second.value : nullptr;
}

NetlinkCache::ExpandedRoute NetlinkCache::expand(const Route& route) const {
  ExpandedRoute resolved{.drop = route.drop, .metric = route.metric};
  const auto add = [&](const RoutePaths& paths, std::optional<Weight> weight) {
    for (const RoutePath& path : paths) {
      if (is_up(path.link))
        resolved.paths.push_back({path.link, path.gateway, weight.value_or(path.weight)});
    }
  };
  const auto add_object = [&](std::uint32_t id, Weight weight) -> const NextHopObject* {
    const auto known = objects_.find(id);
    if (known == objects_.end()) return nullptr;
    if (known->second.value.is_blackhole) resolved.drop = DropReason::blackhole;
    add(known->second.value.paths, weight);
    return &known->second.value;
  };
  add(route.paths, std::nullopt);
  if (const NextHopObject* object = route.drop ? nullptr : add_object(route.object, Weight{1})) {
    for (const auto [id, weight] : object->members) add_object(id, weight);
  }
  return resolved;
}

std::optional<NetlinkCache::ExpandedRoute> NetlinkCache::best_route(const Prefix& prefix) const {
  const auto routes = routes_.find(prefix);
  if (routes == routes_.end()) return std::nullopt;
  for (const Seen<Route>& route : routes->second) {
    if (ExpandedRoute resolved = expand(route.value); resolved.drop || !resolved.paths.empty())
      return resolved;
  }
  return std::nullopt;
}

}  // namespace segue::kernel
