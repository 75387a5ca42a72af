#include "control/steering/next_hop_table.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::control {
namespace {

IpFamily other(IpFamily family) {
  return family == IpFamily::ipv4 ? IpFamily::ipv6 : IpFamily::ipv4;
}

/// The endpoints that a color may match by name, the most preferred first.
absl::InlinedVector<IpAddress, 3> endpoints_of(const IpAddress& next_hop, RouteColor color) {
  if (color.type == ColorOnly::next_hop) return {next_hop};
  return {next_hop, IpAddress{next_hop.family}, IpAddress{other(next_hop.family)}};
}

/// The addresses whose reachability it follows.
absl::InlinedVector<VrfAddress, 3> goals_of(const NextHopKey& key) {
  absl::InlinedVector<VrfAddress, 3> goals;
  for (const Gateway& gateway : key.gateways) goals.push_back(gateway.in(key.vrf));
  if (!key.has_next_hop()) return goals;
  goals.push_back({key.next_hop, key.vrf});
  if (key.link_local) goals.push_back(key.next_hop_goal());
  if (key.service_sid) goals.push_back(key.unsteered_goal());
  return goals;
}

}  // namespace

void NextHopTable::reconfigure(const config::Config& before) {
  if (before.bgp.next_hop_tracking == config_.bgp.next_hop_tracking) return;
  for (const auto& entry : by_id_) evaluate(*entry.second);
}

std::shared_ptr<ResolvedNextHop> NextHopTable::acquire(const NextHopKey& key) {
  ResolvedNextHop*& known = by_key_[key];
  if (known != nullptr) return known->shared_from_this();

  std::shared_ptr<ResolvedNextHop> next_hop(new ResolvedNextHop, [this](ResolvedNextHop* unused) {
    release(*unused);
    delete unused;
  });
  next_hop->id = ResolvedNextHopId{++last_id_};
  next_hop->key = key;
  by_id_[next_hop->id] = known = next_hop.get();
  for (const VrfAddress& goal : goals_of(key)) {
    underlay_.watch(goal);
    by_next_hop_.add(goal, known);
  }

  for (const RouteColor each : key.colors) {
    // A policy's own binding SID is no reason to keep it.
    const PolicyKey wanted{key.next_hop, each.color};
    if (!key.own_sid && wanted_[wanted]++ == 0) demanded_.push(wanted);
    for (const IpAddress& endpoint : endpoints_of(key.next_hop, each))
      by_policy_.add({endpoint, each.color}, known);
    if (each.type != ColorOnly::any_endpoint) continue;
    by_color_.add(each.color, known);
    any_endpoint_.try_emplace(each.color, any_of(each.color));
  }
  evaluate(*next_hop);
  flipped_.erase(next_hop->id);
  changed_.push(next_hop->id);
  return next_hop;
}

void NextHopTable::release(ResolvedNextHop& next_hop) {
  const NextHopKey& key = next_hop.key;
  for (const RouteColor each : key.colors) {
    for (const IpAddress& endpoint : endpoints_of(key.next_hop, each))
      by_policy_.remove({endpoint, each.color}, &next_hop);
    if (const PolicyKey wanted{key.next_hop, each.color};
        !key.own_sid && --wanted_.at(wanted) == 0) {
      wanted_.erase(wanted);
      demanded_.push(wanted);
    }
    if (each.type != ColorOnly::any_endpoint) continue;
    by_color_.remove(each.color, &next_hop);
    if (!by_color_.has(each.color)) any_endpoint_.erase(each.color);
  }
  for (const VrfAddress& goal : goals_of(key)) {
    by_next_hop_.remove(goal, &next_hop);
    underlay_.unwatch(goal);
  }

  by_id_.erase(next_hop.id);
  by_key_.erase(key);
  changed_.push(next_hop.id);
}

const ResolvedNextHop* NextHopTable::find(ResolvedNextHopId id) const {
  const auto entry = by_id_.find(id);
  return entry != by_id_.end() ? entry->second : nullptr;
}

Reach NextHopTable::reach(const NextHopKey& key) const {
  return key.has_next_hop() ? underlay_.resolve(key.unsteered_goal())
                            : underlay_.resolve(key.vrf, key.gateways);
}

std::string NextHopTable::next_hop_fault(const NextHopKey& key) const {
  if (!key.has_next_hop() || key.own_sid || key.is_for_a_rule) return "";
  if (underlay_.resolve({key.next_hop, key.vrf}).is_this_node())
    return "its next hop is this node itself";
  if (!key.is_from_bgp || !key.service_sid || !config_.bgp.next_hop_tracking || choose_policy(key))
    return "";
  const Reach reach = underlay_.resolve(key.next_hop_goal());
  return reach.is_reachable() ? "" : "its next hop is unreachable: " + reach.obstacle();
}

bool NextHopTable::may_be_steered(const NextHopKey& key) const {
  return std::ranges::any_of(key.colors, [&](RouteColor each) {
    return each.type != ColorOnly::next_hop ||
           policies_.find({key.next_hop, each.color}) != nullptr;
  });
}

void NextHopTable::reachability_changed(const VrfAddress& where) {
  by_next_hop_.for_each(where, [&](ResolvedNextHop* next_hop) {
    evaluate(*next_hop);
    if (!next_hop->key.gateways.empty()) changed_.push(next_hop->id);
  });
}

void NextHopTable::policy_changed(const PolicyKey& key) {
  const auto reconsider = [&](ResolvedNextHop* next_hop) { evaluate(*next_hop); };
  by_policy_.for_each(key, reconsider);
  const auto offered = any_endpoint_.find(key.color);
  if (offered == any_endpoint_.end()) return;
  const AnyEndpoint now = any_of(key.color);
  if (std::exchange(offered->second, now) != now || now[raw(key.endpoint.family)] == key) {
    by_color_.for_each(key.color, reconsider);
  }
}

NextHopTable::AnyEndpoint NextHopTable::any_of(Color color) const {
  return {policies_.any_of(color, IpFamily::ipv4), policies_.any_of(color, IpFamily::ipv6)};
}

std::optional<PolicyKey> NextHopTable::find_policy(const IpAddress& next_hop,
                                                   RouteColor color) const {
  for (const IpAddress& endpoint : endpoints_of(next_hop, color)) {
    const Policy* policy = policies_.find({endpoint, color.color});
    if (policy != nullptr && policy->attracts_traffic()) return PolicyKey{endpoint, color.color};
  }
  if (color.type != ColorOnly::any_endpoint) return std::nullopt;
  const AnyEndpoint& any = any_endpoint_.at(color.color);
  return any[raw(next_hop.family)] ? any[raw(next_hop.family)] : any[raw(other(next_hop.family))];
}

std::optional<PolicyKey> NextHopTable::choose_policy(const NextHopKey& key) const {
  for (const RouteColor color : key.colors) {
    if (const auto found = find_policy(key.next_hop, color)) return found;
  }
  return std::nullopt;
}

InteriorCost NextHopTable::cost_of(const std::optional<PolicyKey>& chosen, const Reach& way) const {
  using enum InteriorCost::Kind;
  const std::uint32_t metric =
      way.is_reachable() ? way.cost : std::numeric_limits<std::uint32_t>::max();
  if (!chosen) return {unsteered, 0, metric};
  const Policy* policy = policies_.find(*chosen);
  if (policy == nullptr || policy->active() == nullptr)
    return {dropping, forwarding_classes, metric};
  const Standing& standing = policy->standing;
  const ClassSet dropped =
      way.is_reachable() ? standing.dropped : standing.dropped | standing.on_igp;
  if (dropped.all()) return {dropping, forwarding_classes, metric};
  return {steered, static_cast<std::uint8_t>(dropped.count()), standing.metric.value_or(metric)};
}

void NextHopTable::note_steps(ResolvedNextHop& next_hop, const Reach& way) {
  const NextHopKey& key = next_hop.key;
  decltype(next_hop.resolves_over) prefixes;
  for (const Reach::Step& step : way.steps) {
    if (!next_hop.policy && !key.service_sid && step.next_hop != key.next_hop)
      prefixes.push_back(step.prefix);
  }
  if (prefixes == next_hop.resolves_over) return;
  std::swap(prefixes, next_hop.resolves_over);
  for (const auto* all : {&prefixes, &next_hop.resolves_over}) {
    for (const Prefix& prefix : *all) {
      if (const RouteKey route{prefix, key.vrf}; next_hop.users.contains(route))
        circular_.push(route);
    }
  }
}

void NextHopTable::evaluate(ResolvedNextHop& next_hop) {
  const NextHopKey& key = next_hop.key;
  const bool has_a_next_hop = next_hop_fault(key).empty();
  const std::optional<PolicyKey> chosen = has_a_next_hop ? choose_policy(key) : std::nullopt;
  const Reach way = reach(key);
  const bool has_own_igp_path =
      chosen && (chosen->endpoint != key.next_hop ||
                 way.adjacencies != underlay_.resolve({key.next_hop, key.vrf}).adjacencies);
  const bool resolves =
      has_a_next_hop && (chosen || key.drop || key.link || key.own_sid || way.is_reachable());

  const auto update = [&](auto& field, const auto& value, WorkQueue<ResolvedNextHopId>& queue) {
    if (std::exchange(field, value) != value) queue.push(next_hop.id);
  };
  update(next_hop.policy, chosen, changed_);
  update(next_hop.has_own_igp_path, has_own_igp_path, changed_);
  update(next_hop.resolves, resolves, flipped_);
  note_steps(next_hop, way);
  const InteriorCost cost = cost_of(chosen, way);
  if (std::exchange(next_hop.cost, cost) != cost && !next_hop.contested.empty())
    remeasured_.push(next_hop.id);
}

}  // namespace segue::control
