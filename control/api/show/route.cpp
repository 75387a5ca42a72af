#include <algorithm>
#include <ranges>

#include "control/api/show/forwarding.hpp"
#include "control/api/show/route_item.hpp"
#include "control/base/prefetch.hpp"
#include "control/headend.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

using control::Route;

std::string_view name_of(control::InteriorCost::Kind kind) {
  constexpr std::array names{"steered", "unsteered", "dropping"};
  return names[raw(kind)];
}

std::string describe_forwarding(const Source& source, const Prefix& prefix, const Route& route) {
  if (!route.is_eligible()) return "ineligible: " + route.restrictions->ineligible_reason;
  if (route.next_hop->resolves && !route.next_hop->can_serve(prefix))
    return "unresolved: its next hop is reached over this same prefix";
  return forwarding(source, *route.next_hop);
}

/// Returns the prefixes that a next hop or service SID resolves over recursively, starting with the
/// prefix that matches the address itself.
std::vector<std::string> resolving_prefixes(const Source& source,
                                            const control::ResolvedNextHop& next_hop) {
  std::vector<std::string> prefixes;
  if (next_hop.policy || next_hop.key.own_sid() != nullptr || !next_hop.resolves) return prefixes;
  const control::Reach reach = source.headend.next_hops().reach(next_hop.key);
  for (const control::Reach::Step& step : std::views::reverse(reach.steps))
    prefixes.push_back(to_string(step.prefix));
  return prefixes;
}

void describe_next_hop(const Source& source, const control::ResolvedNextHop& next_hop,
                       RoutePathItem& path) {
  const auto& interfaces = source.config.interfaces;
  const control::NextHopKey& key = next_hop.key;
  if (const auto* hop = key.as<control::RecursiveNextHop>()) {
    path.next_hop = to_string(hop->address);
    if (const auto& local = hop->link_local) {
      path.link_local_next_hop =
          to_string(ScopedAddress{local->address, interfaces[raw(local->interface)].name});
    }
    if (hop->service_sid) path.service_sid = to_string(*hop->service_sid);
  }
  path.resolved_over = resolving_prefixes(source, next_hop);
  for (const auto& [address, interface, weight] : key.gateways()) {
    path.gateways.push_back(
        {to_string(address), escape(interfaces[raw(interface)].name), raw(weight)});
  }
  for (const auto [color, type] : key.colors()) {
    path.colors.push_back(raw(color));
    path.color_only_types.push_back(raw(type));
  }
  if (next_hop.policy) {
    path.steered_color = raw(next_hop.policy->color);
    path.steered_endpoint = to_string(next_hop.policy->endpoint);
  }
}

void describe_bgp(const Route& route, RouteBgpItem& item) {
  const control::Rank& rank = route.rank;
  const control::ResolvedNextHop& next_hop = *route.next_hop;
  item.peer = to_string(rank.rib_in->address);
  item.local_pref = rank.local_pref;
  item.as_path = to_string(route.as_path);
  item.origin = to_string(rank.origin);
  item.med = rank.med;
  item.stale = rank.rib_in->has_ended;
  item.least_preferred = rank.has_llgr_stale || rank.is_long_lived();
  if (next_hop.resolves) {
    item.metric = next_hop.cost.metric;
    item.treatment = name_of(next_hop.cost.kind);
  }
  item.dropped_classes = next_hop.cost.dropped_classes;
  if (rank.rib_in->session.add_path.contains(rank.family)) item.path_id = raw(route.name.id);
  if (route.name.distinguisher) item.rd = to_string(*route.name.distinguisher);
}

void describe_path(const Source& source, const control::RouteEntry& entry, const Route& route,
                   RoutePathItem& path) {
  const control::ResolvedNextHop* used =
      entry.routes.size() > 1 ? source.headend.next_hops().find(entry.next_hop) : nullptr;
  path.protocol = to_string(route.protocol);
  path.best = &route == entry.best;
  path.multipath = used != nullptr && route.is_eligible() &&
                   std::ranges::count(used->key.members(), route.next_hop->id) != 0;
  describe_next_hop(source, *route.next_hop, path);
  path.forwarding = describe_forwarding(source, entry.key.prefix, route);
  if (const auto& restrictions = route.restrictions) {
    for (const Color color : restrictions->barred_colors) path.barred_colors.push_back(raw(color));
    if (restrictions->ignored_sid) path.ignored_sid = to_string(*restrictions->ignored_sid);
  }
  if (route.rank.rib_in) describe_bgp(route, path.bgp.emplace());
}

/// Returns an empty string if the prefix is active.
std::string why_inactive(const Source& source, const control::RouteEntry& entry) {
  const auto* link = source.headend.dataplane();
  if (const auto refusal = link != nullptr ? link->installer().refusal(entry.key) : std::nullopt)
    return fmt::format("the data plane refused it: {}", *refusal);
  if (std::ranges::none_of(entry.routes, &Route::is_eligible)) return "no path is eligible";
  return entry.best == nullptr ? "no next hop resolves" : "";
}

RouteItem describe(const Source& source, const control::RouteEntry& entry) {
  RouteItem item;
  item.prefix = to_string(entry.key.prefix);
  item.vrf = source.config.vrfs[raw(entry.key.vrf)].name;
  item.reason = why_inactive(source, entry);
  item.active = item.reason.empty();
  item.paths.reserve(entry.routes.size());
  for (const control::HeldRoute& route : entry.routes)
    describe_path(source, entry, *route, item.paths.emplace_back());
  return item;
}

Listing list_routes(const Source& source, const Filter& filter, Encoding encoding) {
  return [source, filter, encoding, walk = control::RouteWalk()](std::string& out) mutable {
    constexpr std::size_t prefixes_per_slice = 128;
    absl::InlinedVector<const control::RouteEntry*, prefixes_per_slice> shown;
    const auto select = [&](const control::RouteEntry& entry) {
      const auto& [prefix, vrf] = entry.key;
      const auto& within = filter.within;
      if (!filter.shows(source.config.vrfs[raw(vrf)]) ||
          (within && (!within->contains(prefix.address) || prefix.length < within->length)))
        return;
      shown.push_back(&entry);
      for (const control::HeldRoute& route : entry.routes) control::prefetch(*route);
    };
    walk.resume(source.headend.routes().index(), prefixes_per_slice, select);
    for (const control::RouteEntry* entry : shown)
      control::prefetch(*entry->routes.front()->next_hop);
    for (const control::RouteEntry* entry : shown) {
      const RouteItem item = describe(source, *entry);
      encoding == Encoding::text ? item.write_text(out) : item.write_json(out);
    }
    return !walk.is_done();
  };
}

std::string render_route(const Json& route) {
  std::string out;
  RouteItem::from_json(route).write_text(out);
  return out;
}

}  // namespace

const Topic route_topic{.name = "route",
                        .help = "Routes, and what each resolves over",
                        .shape = Topic::Shape::list,
                        .open = nullptr,
                        .render = render_route,
                        .list = list_routes};

}  // namespace segue::show
