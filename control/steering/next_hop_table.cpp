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
absl::InlinedVector<VrfAddress, 3> goals_of(const SteeringKey& key) {
  absl::InlinedVector<VrfAddress, 3> goals;
  for (const Gateway& gateway : key.gateways) goals.push_back(gateway.in(key.vrf));
  if (!key.has_next_hop()) return goals;
  goals.push_back({key.next_hop, key.vrf});
  if (key.link_local) goals.push_back(key.next_hop_goal());
  if (key.service_sid) goals.push_back(key.unsteered_goal());
  return goals;
}

}  // namespace

void SteeringTable::reconfigure(const config::Config& before) {
  if (before.bgp.next_hop_tracking == config_.bgp.next_hop_tracking) return;
  for (const auto& entry : by_id_) evaluate(*entry.second);
}

std::shared_ptr<Steering> SteeringTable::acquire(const SteeringKey& key) {
  Steering*& known = by_key_[key];
  if (known != nullptr) return known->shared_from_this();

  std::shared_ptr<Steering> steering(new Steering, [this](Steering* unused) {
    release(*unused);
    delete unused;
  });
  steering->id = SteeringId{++last_id_};
  steering->key = key;
  by_id_[steering->id] = known = steering.get();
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
  evaluate(*steering);
  flipped_.erase(steering->id);
  changed_.push(steering->id);
  return steering;
}

void SteeringTable::release(Steering& steering) {
  const SteeringKey& key = steering.key;
  for (const RouteColor each : key.colors) {
    for (const IpAddress& endpoint : endpoints_of(key.next_hop, each))
      by_policy_.remove({endpoint, each.color}, &steering);
    if (const PolicyKey wanted{key.next_hop, each.color};
        !key.own_sid && --wanted_.at(wanted) == 0) {
      wanted_.erase(wanted);
      demanded_.push(wanted);
    }
    if (each.type != ColorOnly::any_endpoint) continue;
    by_color_.remove(each.color, &steering);
    if (!by_color_.has(each.color)) any_endpoint_.erase(each.color);
  }
  for (const VrfAddress& goal : goals_of(key)) {
    by_next_hop_.remove(goal, &steering);
    underlay_.unwatch(goal);
  }

  by_id_.erase(steering.id);
  by_key_.erase(key);
  changed_.push(steering.id);
}

const Steering* SteeringTable::find(SteeringId id) const {
  const auto entry = by_id_.find(id);
  return entry != by_id_.end() ? entry->second : nullptr;
}

Reach SteeringTable::reach(const SteeringKey& key) const {
  return key.has_next_hop() ? underlay_.resolve(key.unsteered_goal())
                            : underlay_.resolve(key.vrf, key.gateways);
}

std::string SteeringTable::next_hop_fault(const SteeringKey& key) const {
  if (!key.has_next_hop() || key.own_sid || key.is_for_a_rule) return "";
  if (underlay_.resolve({key.next_hop, key.vrf}).is_this_node())
    return "its next hop is this node itself";
  if (!key.is_from_bgp || !key.service_sid || !config_.bgp.next_hop_tracking || choose_policy(key))
    return "";
  const Reach reach = underlay_.resolve(key.next_hop_goal());
  return reach.is_reachable() ? "" : "its next hop is unreachable: " + reach.obstacle();
}

bool SteeringTable::may_be_steered(const SteeringKey& key) const {
  return std::ranges::any_of(key.colors, [&](RouteColor each) {
    return each.type != ColorOnly::next_hop ||
           policies_.find({key.next_hop, each.color}) != nullptr;
  });
}

void SteeringTable::reachability_changed(const VrfAddress& where) {
  by_next_hop_.for_each(where, [&](Steering* steering) {
    evaluate(*steering);
    if (!steering->key.gateways.empty()) changed_.push(steering->id);
  });
}

void SteeringTable::policy_changed(const PolicyKey& key) {
  const auto reconsider = [&](Steering* steering) { evaluate(*steering); };
  by_policy_.for_each(key, reconsider);
  const auto offered = any_endpoint_.find(key.color);
  if (offered == any_endpoint_.end()) return;
  const AnyEndpoint now = any_of(key.color);
  if (std::exchange(offered->second, now) != now || now[raw(key.endpoint.family)] == key) {
    by_color_.for_each(key.color, reconsider);
  }
}

SteeringTable::AnyEndpoint SteeringTable::any_of(Color color) const {
  return {policies_.any_of(color, IpFamily::ipv4), policies_.any_of(color, IpFamily::ipv6)};
}

std::optional<PolicyKey> SteeringTable::find_policy(const IpAddress& next_hop,
                                                    RouteColor color) const {
  for (const IpAddress& endpoint : endpoints_of(next_hop, color)) {
    const Policy* policy = policies_.find({endpoint, color.color});
    if (policy != nullptr && policy->attracts_traffic()) return PolicyKey{endpoint, color.color};
  }
  if (color.type != ColorOnly::any_endpoint) return std::nullopt;
  const AnyEndpoint& any = any_endpoint_.at(color.color);
  return any[raw(next_hop.family)] ? any[raw(next_hop.family)] : any[raw(other(next_hop.family))];
}

std::optional<PolicyKey> SteeringTable::choose_policy(const SteeringKey& key) const {
  for (const RouteColor color : key.colors) {
    if (const auto found = find_policy(key.next_hop, color)) return found;
  }
  return std::nullopt;
}

InteriorCost SteeringTable::cost_of(const std::optional<PolicyKey>& chosen,
                                    const Reach& way) const {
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

void SteeringTable::note_steps(Steering& steering, const Reach& way) {
  const SteeringKey& key = steering.key;
  decltype(steering.resolves_over) prefixes;
  for (const Reach::Step& step : way.steps) {
    if (!steering.policy && !key.service_sid && step.next_hop != key.next_hop)
      prefixes.push_back(step.prefix);
  }
  if (prefixes == steering.resolves_over) return;
  std::swap(prefixes, steering.resolves_over);
  for (const auto* all : {&prefixes, &steering.resolves_over}) {
    for (const Prefix& prefix : *all) {
      if (const RouteKey route{prefix, key.vrf}; steering.users.contains(route))
        circular_.push(route);
    }
  }
}

void SteeringTable::evaluate(Steering& steering) {
  const SteeringKey& key = steering.key;
  const bool has_a_next_hop = next_hop_fault(key).empty();
  const std::optional<PolicyKey> chosen = has_a_next_hop ? choose_policy(key) : std::nullopt;
  const Reach way = reach(key);
  const bool has_own_igp_path =
      chosen && (chosen->endpoint != key.next_hop ||
                 way.adjacencies != underlay_.resolve({key.next_hop, key.vrf}).adjacencies);
  const bool resolves =
      has_a_next_hop && (chosen || key.drop || key.link || key.own_sid || way.is_reachable());

  const auto update = [&](auto& field, const auto& value, WorkQueue<SteeringId>& queue) {
    if (std::exchange(field, value) != value) queue.push(steering.id);
  };
  update(steering.policy, chosen, changed_);
  update(steering.has_own_igp_path, has_own_igp_path, changed_);
  update(steering.resolves, resolves, flipped_);
  note_steps(steering, way);
  const InteriorCost cost = cost_of(chosen, way);
  if (std::exchange(steering.cost, cost) != cost && !steering.contested.empty())
    remeasured_.push(steering.id);
}

}  // namespace segue::control
