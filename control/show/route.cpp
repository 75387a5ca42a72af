#include "control/headend.hpp"
#include "control/show/items.hpp"

namespace segue::show {
namespace {

using control::Route;

std::string forwarding(const control::Headend& headend, const control::Steering& steering) {
  const control::SteeringKey& key = steering.key;
  if (key.drop) return fmt::format("drop ({})", *key.drop);
  if (steering.color) return fmt::format("policy {}", PolicyKey{key.next_hop, *steering.color});
  const control::Reach reach = headend.underlay().resolve(key.next_hop);
  if (!reach.is_reachable()) return "unresolved: " + reach.obstacle();
  return fmt::format("neighbor {}", reach.gateway.value_or(key.next_hop));
}

Json describe_path(const control::Headend& headend, const Route& route, bool best) {
  const control::Steering& steering = *route.steering;
  Json item{{"protocol", to_string(route.protocol)},
            {"best", best},
            {"next_hop", steering.key.drop ? Json() : Json(to_string(steering.key.next_hop))},
            {"colors", Json::array()},
            {"steered_color", or_null(steering.color, raw<Color>)},
            {"forwarding", forwarding(headend, steering)},
            {"bgp", Json()}};
  for (const Color color : steering.key.colors) item["colors"].push_back(raw(color));
  if (const control::Rank& rank = route.rank; rank.feed) {
    constexpr std::array origins{"igp", "egp", "incomplete"};
    item["bgp"] = {{"peer", to_string(rank.feed->address)},
                   {"local_pref", rank.local_pref},
                   {"as_path", to_string(route.as_path)},
                   {"origin", origins[raw(rank.origin)]},
                   {"med", rank.med}};
  }
  return item;
}

Json describe(const control::Headend& headend, const Prefix& prefix,
              const control::RouteTable::Entry& entry) {
  const auto* link = headend.dataplane();
  const auto refusal = link != nullptr ? link->installer().refusal(prefix) : std::nullopt;
  std::string reason = entry.best == nullptr ? "no next hop resolves" : "";
  if (refusal) reason = fmt::format("the data plane refused it: {}", *refusal);
  Json item{{"prefix", to_string(prefix)}, {"active", reason.empty()}, {"reason", reason}};
  for (const auto& route : entry.routes) {
    item["paths"].push_back(describe_path(headend, *route, route.get() == entry.best));
  }
  return item;
}

Cursor open(const Source& source, const Filter& filter) {
  return walk(source.headend.routes().all(), [&headend = source.headend, within = filter.within](
                                                 const Prefix& prefix,
                                                 const control::RouteTable::Entry& entry) {
    const bool shown =
        !within || (within->contains(prefix.address) && prefix.length >= within->length);
    return shown ? describe(headend, prefix, entry) : Json();
  });
}

std::string render(const Json& route) {
  std::string out = text(route.at("prefix")) + fill_if(": inactive: {}", route, "reason") + "\n";
  for (const Json& path : route.at("paths")) {
    out += (path.at("best").get<bool>() ? "  * " : "    ") + text(path.at("protocol")) +
           fill_if(" via {}", path, "next_hop") + fill_if(" color {}", path, "colors") +
           fill(" -> {}\n", path, "forwarding");
    if (const Json& bgp = path.at("bgp"); !bgp.is_null()) {
      out += fill("      from {}, local preference {}, AS path [{}], origin {}, MED {}\n", bgp,
                  "peer", "local_pref", "as_path", "origin", "med");
    }
  }
  return out;
}

}  // namespace

const Topic route_topic{"route", "Routes, and what each resolves over", Topic::Shape::list, open,
                        render};

}  // namespace segue::show
