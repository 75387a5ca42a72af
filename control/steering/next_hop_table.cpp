#include "control/steering/next_hop_table.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::control {
namespace {

IpFamily other(IpFamily family) {
  return family == IpFamily::ipv4 ? IpFamily::ipv6 : IpFamily::ipv4;
}

/// Returns the specific endpoints that a color may match, the most preferred first.
absl::InlinedVector<IpAddress, 3> endpoints_of(const IpAddress& next_hop, RouteColor color) {
  if (color.type == ColorOnly::next_hop) return {next_hop};
  return {next_hop, IpAddress{next_hop.family}, IpAddress{other(next_hop.family)}};
}

/// The addresses whose reachability the next hop depends on.
absl::InlinedVector<VrfAddress, 3> goals_of(const NextHopKey& key) {
  absl::InlinedVector<VrfAddress, 3> goals;
  if (const auto* direct = key.as<DirectNextHop>()) {
    for (const Gateway& gateway : direct->gateways) goals.push_back(gateway.in(direct->vrf));
  } else if (const auto* hop = key.as<RecursiveNextHop>()) {
    goals.push_back({hop->address, hop->vrf});
    if (hop->link_local) goals.push_back(hop->goal());
    if (hop->service_sid) goals.push_back(hop->unsteered_goal());
  }
  return goals;
}

/// Whether the next hop can be used even if no policy and no neighbor serves it.
bool needs_no_resolution(const NextHopKey& key) {
  return key.own_sid() != nullptr || key.as<DiscardNextHop>() != nullptr ||
         key.as<HostNextHop>() != nullptr || key.as<ConnectedNextHop>() != nullptr;
}

}  // namespace

void NextHopTable::reconfigure(const config::Config& before) {
  if (before.bgp.next_hop_tracking == config_.bgp.next_hop_tracking) return;
  by_id_.for_each([&](ResolvedNextHopId, ResolvedNextHop* next_hop) { evaluate(*next_hop); });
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

  if (const auto* hop = key.as<RecursiveNextHop>()) index_colors(*hop, known);
  evaluate(*next_hop);
  resolvability_changed_.erase(next_hop->id);
  changed_.push(next_hop->id);
  return next_hop;
}

void NextHopTable::release(ResolvedNextHop& next_hop) {
  const NextHopKey& key = next_hop.key;
  if (const auto* hop = key.as<RecursiveNextHop>()) unindex_colors(*hop, &next_hop);
  for (const VrfAddress& goal : goals_of(key)) {
    by_next_hop_.remove(goal, &next_hop);
    underlay_.unwatch(goal);
  }

  by_id_.erase(next_hop.id);
  by_key_.erase(key);
  changed_.push(next_hop.id);
}

void NextHopTable::index_colors(const RecursiveNextHop& hop, ResolvedNextHop* next_hop) {
  for (const RouteColor each : hop.colors) {
    // An on-demand policy must not be kept alive by its own binding SID.
    const PolicyKey wanted{hop.address, each.color};
    if (!hop.is_for<OwnSid>() && wanted_[wanted]++ == 0) demand_changed_.push(wanted);
    for (const IpAddress& endpoint : endpoints_of(hop.address, each))
      by_policy_.add({endpoint, each.color}, next_hop);
    if (each.type != ColorOnly::any_endpoint) continue;
    by_color_.add(each.color, next_hop);
    any_endpoint_.try_emplace(each.color, any_of(each.color));
  }
}

void NextHopTable::unindex_colors(const RecursiveNextHop& hop, ResolvedNextHop* next_hop) {
  for (const RouteColor each : hop.colors) {
    for (const IpAddress& endpoint : endpoints_of(hop.address, each))
      by_policy_.remove({endpoint, each.color}, next_hop);
    if (const PolicyKey wanted{hop.address, each.color};
        !hop.is_for<OwnSid>() && --wanted_[wanted] == 0) {
      wanted_.erase(wanted);
      demand_changed_.push(wanted);
    }
    if (each.type != ColorOnly::any_endpoint) continue;
    by_color_.remove(each.color, next_hop);
    if (!by_color_.has(each.color)) any_endpoint_.erase(each.color);
  }
}

ResolvedNextHop* NextHopTable::find(ResolvedNextHopId id) {
  ResolvedNextHop* const* next_hop = by_id_.find(id);
  return next_hop != nullptr ? *next_hop : nullptr;
}

const ResolvedNextHop* NextHopTable::find(ResolvedNextHopId id) const {
  return const_cast<NextHopTable*>(this)->find(id);
}

Reach NextHopTable::reach(const NextHopKey& key) const {
  if (const auto* hop = key.as<RecursiveNextHop>()) return underlay_.resolve(hop->unsteered_goal());
  if (const auto* hop = key.as<DirectNextHop>()) return underlay_.resolve(hop->vrf, hop->gateways);
  return {};
}

std::string NextHopTable::next_hop_fault(const NextHopKey& key) const {
  const auto* hop = key.as<RecursiveNextHop>();
  if (hop == nullptr || hop->is_for<OwnSid>() || hop->is_for<RecursiveNextHop::ClassifierRule>())
    return "";
  if (underlay_.resolve({hop->address, hop->vrf}).is_this_node())
    return "its next hop is this node itself";
  if (!hop->is_for<RecursiveNextHop::BgpRoute>() || !hop->service_sid ||
      !config_.bgp.next_hop_tracking || choose_policy(*hop))
    return "";
  const Reach reach = underlay_.resolve(hop->goal());
  return reach.is_reachable() ? "" : "its next hop is unreachable: " + reach.why_unreachable();
}

bool NextHopTable::may_be_steered(const RecursiveNextHop& hop) const {
  return std::ranges::any_of(hop.colors, [&](RouteColor each) {
    return each.type != ColorOnly::next_hop || policies_.find({hop.address, each.color}) != nullptr;
  });
}

void NextHopTable::policy_changed(const PolicyKey& key) {
  by_policy_.notify(key);
  const auto cached = any_endpoint_.find(key.color);
  if (cached == any_endpoint_.end()) return;
  const AnyEndpoint now = any_of(key.color);
  if (std::exchange(cached->second, now) != now || now[raw(key.endpoint.family)] == key)
    by_color_.notify(key.color);
}

void NextHopTable::work(Budget& budget) {
  by_next_hop_.visit_notified(budget, [&](ResolvedNextHop* next_hop) {
    evaluate(*next_hop);
    if (!next_hop->key.gateways().empty()) changed_.push(next_hop->id);
  });
  const auto reconsider = [&](ResolvedNextHop* next_hop) { evaluate(*next_hop); };
  by_policy_.visit_notified(budget, reconsider);
  by_color_.visit_notified(budget, reconsider);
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

std::optional<PolicyKey> NextHopTable::choose_policy(const RecursiveNextHop& hop) const {
  for (const RouteColor color : hop.colors) {
    if (const auto found = find_policy(hop.address, color)) return found;
  }
  return std::nullopt;
}

InteriorCost NextHopTable::cost_of(const std::optional<PolicyKey>& chosen,
                                   const Reach& underlay_path) const {
  using enum InteriorCost::Kind;
  const std::uint32_t metric =
      underlay_path.is_reachable() ? underlay_path.cost : std::numeric_limits<std::uint32_t>::max();
  if (!chosen) return {unsteered, 0, metric};
  const Policy* policy = policies_.find(*chosen);
  if (policy == nullptr || policy->active() == nullptr)
    return {dropping, forwarding_classes, metric};
  const PolicySummary& summary = policy->summary;
  const ClassSet dropped =
      underlay_path.is_reachable() ? summary.dropped : summary.dropped | summary.on_igp;
  if (dropped.all()) return {dropping, forwarding_classes, metric};
  return {steered, static_cast<std::uint8_t>(dropped.count()), summary.metric.value_or(metric)};
}

void NextHopTable::update_resolves_over(ResolvedNextHop& next_hop, const RecursiveNextHop& hop,
                                        const Reach& underlay_path) {
  decltype(next_hop.resolves_over) prefixes;
  for (const Reach::Step& step : underlay_path.steps) {
    if (!next_hop.policy && !hop.service_sid && step.next_hop != hop.address)
      prefixes.push_back(step.prefix);
  }
  if (prefixes == next_hop.resolves_over) return;
  std::swap(prefixes, next_hop.resolves_over);
  if (next_hop.contested.empty() && next_hop.uncontested.empty()) return;
  for (const auto* all : {&prefixes, &next_hop.resolves_over}) {
    for (const Prefix& prefix : *all) recursion_changed_.push({prefix, hop.vrf});
  }
}

void NextHopTable::evaluate(ResolvedNextHop& next_hop) {
  const NextHopKey& key = next_hop.key;
  const auto* hop = key.as<RecursiveNextHop>();
  const bool has_a_next_hop = next_hop_fault(key).empty();
  const std::optional<PolicyKey> chosen =
      hop != nullptr && has_a_next_hop ? choose_policy(*hop) : std::nullopt;
  const Reach underlay_path = reach(key);
  const bool has_own_igp_path =
      chosen &&
      (chosen->endpoint != hop->address ||
       underlay_path.adjacencies != underlay_.resolve({hop->address, hop->vrf}).adjacencies);
  const bool resolves =
      has_a_next_hop && (chosen || needs_no_resolution(key) || underlay_path.is_reachable());

  const auto update = [&](auto& field, const auto& value, WorkQueue<ResolvedNextHopId>& queue) {
    if (std::exchange(field, value) != value) queue.push(next_hop.id);
  };
  update(next_hop.policy, chosen, changed_);
  update(next_hop.has_own_igp_path, has_own_igp_path, changed_);
  update(next_hop.resolves, resolves, resolvability_changed_);
  if (hop != nullptr) update_resolves_over(next_hop, *hop, underlay_path);
  const InteriorCost cost = cost_of(chosen, underlay_path);
  if (std::exchange(next_hop.cost, cost) != cost && !next_hop.contested.empty())
    cost_changed_.push(next_hop.id);
}

}  // namespace segue::control
