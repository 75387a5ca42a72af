#include <set>

#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "control/srdb/resolution.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

using topology::Graph;

/// The links that a policy's active path takes, each with the colors whose lists take it.
class Drawing {
 public:
  Drawing(const control::PolicyTable& policies, const Graph& graph, const Filter& filter) {
    if (filter.color && filter.endpoint) draw(policies, graph, {*filter.endpoint, *filter.color});
  }

  Json colors_on(const topology::Link& link) const {
    const auto found =
        colors_.find({link.from, link.to, link.facts->from.is_pseudonode ? nullptr : link.facts});
    return found != colors_.end() ? Json(found->second) : Json::array();
  }

 private:
  void draw(const control::PolicyTable& policies, const Graph& graph, const PolicyKey& key) {
    const control::Policy* policy = policies.find(key);
    if (policy == nullptr || policy->active() == nullptr || !drawn_.insert(key.color).second)
      return;
    const CandidatePath& path = *policy->active()->path;
    for (const Constituent& each : path.constituents) {
      if (policies.is_usable(key, each)) draw(policies, graph, {key.endpoint, each.color});
    }
    for (const SegmentList& list : path.segment_lists) {
      if (policies.find_flaw(key, list)) continue;
      for (const topology::Edge* edge : edges_taken(list, graph)) {
        const auto links =
            std::ranges::equal_range(graph.links(), edge->from, {}, &topology::Link::from);
        const topology::Vertex next =
            std::ranges::find(links, edge->link, &topology::Link::facts)->to;
        colors_[{edge->from, next, edge->link}].insert(raw(key.color));
        if (next != edge->to) colors_[{next, edge->to, nullptr}].insert(raw(key.color));
      }
    }
  }

  std::set<Color> drawn_;
  std::map<std::tuple<topology::Vertex, topology::Vertex, const topology::LinkFacts*>,
           std::set<std::uint32_t>>
      colors_;
};

Json describe_advertised(const topology::AdvertisedSid& each) {
  return {{"sid", to_string(each.sid)},
          {"behavior", each.structure.behavior},
          {"algorithm", each.algorithm},
          {"protected", each.is_protected},
          {"neighbor", each.neighbor.empty() ? Json() : Json(each.neighbor)}};
}

Json describe_depths(const topology::SidDepths& depths) {
  Json by_type = Json::object();
  for (const auto& [type, depth] : depths) by_type[std::to_string(type)] = depth;
  return by_type;
}

Json describe_node(const topology::Node& node) {
  const topology::NodeFacts none;
  const topology::NodeFacts& facts = node.facts != nullptr ? *node.facts : none;
  Json item{{"type", "node"},
            {"domain", node.id->domain},
            {"id", escape(node.id->router)},
            {"name", escape(node.name())},
            {"headend", node.is_headend},
            {"pseudonode", node.id->is_pseudonode},
            {"overloaded", node.is_overloaded},
            {"router_ids", as_strings(facts.router_ids)},
            {"algorithms", facts.algorithms},
            {"sid_depths", describe_depths(facts.depths)},
            {"prefixes", Json::array()},
            {"locators", Json::array()},
            {"sids", Json::array()}};
  for (const topology::PrefixFacts* each : node.prefixes) {
    if (each->locator_algorithm) {
      item["locators"].push_back(
          {{"prefix", to_string(each->prefix)}, {"algorithm", *each->locator_algorithm}});
    } else {
      item["prefixes"].push_back(to_string(each->prefix));
    }
  }
  for (const topology::AdvertisedSid* each : node.sids)
    item["sids"].push_back(describe_advertised(*each));
  return item;
}

Json describe_link(const Graph& graph, const topology::Link& link, const Drawing& drawing) {
  const topology::LinkFacts& facts = *link.facts;
  Json item{{"type", "link"},
            {"domain", facts.from.domain},
            {"from", escape(facts.from.router)},
            {"to", escape(facts.to.router)},
            {"to_domain", facts.to.domain},
            {"from_name", escape(graph.nodes()[link.from].name())},
            {"to_name", escape(graph.nodes()[link.to].name())},
            {"usable", link.flaw.empty()},
            {"reason", link.flaw},
            {"topology", facts.topology},
            {"local_addresses", as_strings(facts.local_addresses)},
            {"remote_addresses", as_strings(facts.remote_addresses)},
            {"local_id", facts.local_id},
            {"remote_id", facts.remote_id},
            {"igp_metric", or_null(facts.igp_metric, std::identity{})},
            {"te_metric", or_null(facts.traits.te_metric, std::identity{})},
            {"delay", or_null(facts.traits.delay, std::identity{})},
            {"affinities", facts.traits.affinity.members()},
            {"srlgs", facts.traits.srlgs},
            {"sid_depths", describe_depths(facts.depths)},
            {"sids", Json::array()},
            {"colors", drawing.colors_on(link)}};
  for (const topology::AdvertisedSid& each : facts.sids)
    item["sids"].push_back(describe_advertised(each));
  return item;
}

Cursor open_topology(const Source& source, const Filter& filter) {
  const std::shared_ptr<const Graph> graph = source.headend.srdb().graph();
  const auto drawing = std::make_shared<const Drawing>(source.headend.policies(), *graph, filter);
  const std::size_t nodes = graph->nodes().size();
  return count_up(nodes + graph->links().size(), [=](std::size_t i) {
    return i < nodes ? describe_node(graph->nodes()[i])
                     : describe_link(*graph, graph->links()[i - nodes], *drawing);
  });
}

std::string render_topology(const Json& item) {
  std::string out;
  if (item.at("type") == "node") {
    out = fill("Node {} in {}", item, "name", "domain") +
          fill_if(", router ids {}", item, "router_ids");
    for (const char* flag : {"headend", "pseudonode", "overloaded"})
      out += item.at(flag).get<bool>() ? std::string(", ") + flag : "";
    out += fill_if(", algorithms {}", item, "algorithms") + "\n" +
           fill_if("  prefixes {}\n", item, "prefixes");
    for (const Json& each : item.at("locators"))
      out += fill("  locator {}, algorithm {}\n", each, "prefix", "algorithm");
  } else {
    out = fill("Link {} -> {}", item, "from_name", "to_name") +
          fill_if(" at {}", item, "local_addresses") + fill(": IGP {}", item, "igp_metric") +
          fill_if(", TE {}", item, "te_metric") + fill_if(", delay {} us", item, "delay") +
          fill_if(", affinities {}", item, "affinities") + fill_if(", SRLGs {}", item, "srlgs") +
          fill_if("; not used: {}", item, "reason") +
          fill_if("; on the path of color {}", item, "colors") + "\n";
  }
  for (const auto& depth : item.at("sid_depths").items())
    out += fmt::format("  SID depth {} (type {})\n", text(depth.value()), depth.key());
  for (const Json& each : item.at("sids"))
    out += fill("  SID {}, behavior {}, algorithm {}", each, "sid", "behavior", "algorithm") +
           fill_if(", to {}", each, "neighbor") + "\n";
  return out;
}

}  // namespace

const Topic topology_topic{"topology", "The nodes and links of the SR database", Topic::Shape::list,
                           open_topology, render_topology};

}  // namespace segue::show
