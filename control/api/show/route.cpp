#include <algorithm>
#include <ranges>

#include "control/api/show/forwarding.hpp"
#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

using control::Route;

std::string_view name_of(control::InteriorCost::Kind kind) {
  constexpr std::array names{"steered", "unsteered", "dropping"};
  return names[raw(kind)];
}

std::string describe_forwarding(const Source& source, const Prefix& prefix, const Route& route) {
  if (!route.ineligible_reason.empty()) return "ineligible: " + route.ineligible_reason;
  if (route.next_hop->resolves && !route.next_hop->can_serve(prefix))
    return "unresolved: its next hop is reached over this same prefix";
  return forwarding(source, *route.next_hop);
}

/// Returns the prefixes that a next hop or service SID resolves over recursively, starting with the
/// prefix that matches the address itself.
Json resolving_prefixes(const Source& source, const control::ResolvedNextHop& next_hop) {
  Json prefixes = Json::array();
  if (next_hop.policy || next_hop.key.own_sid() != nullptr || !next_hop.resolves) return prefixes;
  const control::Reach reach = source.headend.next_hops().reach(next_hop.key);
  for (const control::Reach::Step& step : std::views::reverse(reach.steps))
    prefixes.push_back(to_string(step.prefix));
  return prefixes;
}

Json describe_path(const Source& source, const Prefix& prefix, const Route& route,
                   const control::RouteTable::Entry& entry) {
  const control::ResolvedNextHop* used = source.headend.next_hops().find(entry.next_hop);
  const control::ResolvedNextHop& next_hop = *route.next_hop;
  const control::NextHopKey& key = next_hop.key;
  const auto* recursive = key.as<control::RecursiveNextHop>();
  Json item{
      {"protocol", to_string(route.protocol)},
      {"best", &route == entry.best},
      {"multipath", used != nullptr && route.ineligible_reason.empty() &&
                        std::ranges::count(used->key.members(), next_hop.id) != 0},
      {"next_hop", or_null(key.address(), [](const IpAddress& each) { return to_string(each); })},
      {"link_local_next_hop", or_null(recursive != nullptr ? recursive->link_local : std::nullopt,
                                      [&](const control::Gateway& each) {
                                        return to_string(ScopedAddress{
                                            each.address,
                                            source.config.interfaces[raw(each.interface)].name});
                                      })},
      {"resolved_over", resolving_prefixes(source, next_hop)},
      {"gateways", Json::array()},
      {"colors", Json::array()},
      {"color_only_types", Json::array()},
      {"barred_colors", Json::array()},
      {"steered_color",
       or_null(next_hop.policy, [](const PolicyKey& policy) { return raw(policy.color); })},
      {"steered_endpoint",
       or_null(next_hop.policy,
               [](const PolicyKey& policy) { return to_string(policy.endpoint); })},
      {"service_sid", or_null(key.service_sid(), [](const Sid& sid) { return to_string(sid); })},
      {"forwarding", describe_forwarding(source, prefix, route)},
      {"ignored_sid", or_null(route.ignored_sid, [](const Sid& sid) { return to_string(sid); })},
      {"bgp", Json()}};
  for (const auto& [address, interface, weight] : key.gateways()) {
    item["gateways"].push_back(
        {{"address", to_string(address)},
         {"interface", escape(source.config.interfaces[raw(interface)].name)},
         {"weight", raw(weight)}});
  }
  for (const auto [color, type] : key.colors()) {
    item["colors"].push_back(raw(color));
    item["color_only_types"].push_back(raw(type));
  }
  for (const Color color : route.barred_colors) item["barred_colors"].push_back(raw(color));
  if (const control::Rank& rank = route.rank; rank.rib_in) {
    item["bgp"] = {
        {"peer", to_string(rank.rib_in->address)},
        {"local_pref", rank.local_pref},
        {"as_path", to_string(route.as_path)},
        {"origin", to_string(rank.origin)},
        {"med", rank.med},
        {"stale", rank.rib_in->has_ended},
        {"least_preferred", rank.has_llgr_stale || rank.is_long_lived()},
        {"metric", next_hop.resolves ? Json(next_hop.cost.metric) : Json()},
        {"treatment", next_hop.resolves ? Json(name_of(next_hop.cost.kind)) : Json()},
        {"dropped_classes", next_hop.cost.dropped_classes},
        {"path_id",
         rank.rib_in->session.add_path.contains(rank.family) ? Json(raw(route.name.id)) : Json()},
        {"rd", or_null(route.name.distinguisher,
                       [](RouteDistinguisher each) { return to_string(each); })}};
  }
  return item;
}

Json describe(const Source& source, const RouteKey& key, const control::RouteTable::Entry& entry) {
  const auto* link = source.headend.dataplane();
  const auto refusal = link != nullptr ? link->installer().refusal(key) : std::nullopt;
  std::string reason = entry.best == nullptr ? "no next hop resolves" : "";
  const auto is_ineligible = [](const auto& route) { return !route->ineligible_reason.empty(); };
  if (std::ranges::all_of(entry.routes, is_ineligible)) reason = "no path is eligible";
  if (refusal) reason = fmt::format("the data plane refused it: {}", *refusal);
  Json item{{"prefix", to_string(key.prefix)},
            {"vrf", source.config.vrfs[raw(key.vrf)].name},
            {"active", reason.empty()},
            {"reason", reason}};
  for (const auto& route : entry.routes) {
    item["paths"].push_back(describe_path(source, key.prefix, *route, entry));
  }
  return item;
}

Cursor open_route(const Source& source, const Filter& filter) {
  return map_cursor(source.headend.routes().all(),
                    [source, filter](const RouteKey& key, const control::RouteTable::Entry& entry) {
                      const auto& within = filter.within;
                      const bool shown = filter.shows(source.config.vrfs[raw(key.vrf)]) &&
                                         (!within || (within->contains(key.prefix.address) &&
                                                      key.prefix.length >= within->length));
                      return shown ? describe(source, key, entry) : Json();
                    });
}

std::string render_route(const Json& route) {
  std::string out =
      text(route.at("prefix")) + in_vrf(route) + fill_if(": inactive: {}", route, "reason") + "\n";
  for (const Json& path : route.at("paths")) {
    const char* mark = path.at("multipath").get<bool>() ? "  = " : "    ";
    out += (path.at("best").get<bool>() ? "  * " : mark) + text(path.at("protocol")) +
           fill_if(" via {}", path, "next_hop") + fill_if(" ({})", path, "link_local_next_hop");
    for (const Json& gateway : path.at("gateways"))
      out += fill(" via {} on {}", gateway, "address", "interface");
    out += fill_if(" color {}", path, "colors") +
           fill_if(" (color {} may not steer)", path, "barred_colors") +
           fill_if(" SID {}", path, "service_sid") +
           fill_if(" (SID {} is not trusted)", path, "ignored_sid") +
           fill(" -> {}\n", path, "forwarding");
    if (path.at("resolved_over").size() > 1)
      out += fill("      resolved over {}\n", path, "resolved_over");
    if (const Json& bgp = path.at("bgp"); !bgp.is_null()) {
      out +=
          fill("      from {}, local preference {}, AS path [{}], origin {}, MED {}", bgp, "peer",
               "local_pref", "as_path", "origin", "med") +
          fill_if(", metric {}", bgp, "metric") +
          (bgp.at("dropped_classes") != 0 ? fill(", drops {} of 8 classes", bgp, "dropped_classes")
                                          : "") +
          fill_if(", RD {}", bgp, "rd") + fill_if(", path id {}", bgp, "path_id") +
          (bgp.at("stale").get<bool>() ? ", stale" : "") + "\n";
    }
  }
  return out;
}

}  // namespace

const Topic route_topic{"route", "Routes, and what each resolves over", Topic::Shape::list,
                        open_route, render_route};

}  // namespace segue::show
