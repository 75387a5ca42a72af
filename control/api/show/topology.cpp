#include <set>

#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "control/srdb/resolution.hpp"
#include "control/srdb/steps.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

using srdb::Graph;

/// The links that a policy's active path uses, each with the colors of the policies (the policy
/// itself or its constituents) whose segment lists cross it.
class PolicyLinks : Pinned {
 public:
  PolicyLinks(const control::PolicyTable& policies, std::shared_ptr<const Graph> graph,
              const Filter& filter)
      : graph_(std::move(graph)) {
    if (filter.color && filter.endpoint) add_policy(policies, {*filter.endpoint, *filter.color});
  }

  /// Each SID takes a shortest-path search. This does a part of those searches that takes about as
  /// long as describing one item, and returns true once colors_on() may be called.
  bool prepare() {
    constexpr std::size_t steps_per_item = 128;
    Budget budget(steps_per_item);
    if (search_ && search_->resume(budget)) search_.reset();
    return !search_;
  }

  Json colors_on(const srdb::Link& link) const {
    const auto found =
        colors_.find({link.from, link.to, link.record->from.is_pseudonode ? nullptr : link.record});
    return found != colors_.end() ? Json(found->second) : Json::array();
  }

 private:
  void add_policy(const control::PolicyTable& policies, const PolicyKey& key) {
    const control::Policy* policy = policies.find(key);
    if (policy == nullptr || policy->active() == nullptr || !visited_.insert(key.color).second)
      return;
    const CandidatePath& path = *policy->active()->path;
    for (const Constituent& each : path.constituents) {
      if (policies.validator().is_usable(key, each))
        add_policy(policies, {key.endpoint, each.color});
    }
    for (const SegmentList& list : path.segment_lists) {
      if (!policies.validator().why_invalid(key, list)) lists_.emplace_back(key.color, list);
    }
  }

  srdb::Task<> follow_lists() {
    for (const auto& [color, list] : lists_) {
      const std::vector<const srdb::Edge*> edges = co_await edges_taken(list, *graph_);
      for (const srdb::Edge* edge : edges) {
        add_edge(*edge, color);
        co_await srdb::Spend(srdb::steps::lookup);
      }
    }
  }

  void add_edge(const srdb::Edge& edge, Color color) {
    const auto links = std::ranges::equal_range(graph_->links(), edge.from, {}, &srdb::Link::from);
    const srdb::Vertex next = std::ranges::find(links, edge.link, &srdb::Link::record)->to;
    colors_[{edge.from, next, edge.link}].insert(raw(color));
    if (next != edge.to) colors_[{next, edge.to, nullptr}].insert(raw(color));
  }

  std::shared_ptr<const Graph> graph_;
  /// The lists are copied, because the policies may change before the searches end.
  std::vector<std::pair<Color, SegmentList>> lists_;
  std::set<Color> visited_;
  std::map<std::tuple<srdb::Vertex, srdb::Vertex, const srdb::LinkRecord*>, std::set<std::uint32_t>>
      colors_;
  std::optional<srdb::Task<>> search_{follow_lists()};
};

Json describe_advertised(const srdb::AdvertisedSid& each) {
  return {{"sid", to_string(each.sid)},
          {"behavior", each.structure.behavior},
          {"algorithm", each.algorithm},
          {"protected", each.is_protected},
          {"neighbor", each.neighbor.empty() ? Json() : Json(each.neighbor)}};
}

Json describe_depths(const srdb::SidDepths& depths) {
  Json by_type = Json::object();
  for (const auto& [type, depth] : depths) by_type[std::to_string(type)] = depth;
  return by_type;
}

Json describe_node(const srdb::Node& node) {
  const srdb::NodeRecord none;
  const srdb::NodeRecord& record = node.record != nullptr ? *node.record : none;
  Json item{{"type", "node"},
            {"domain", node.id->domain},
            {"id", escape(node.id->router)},
            {"name", escape(node.name())},
            {"headend", node.is_headend},
            {"pseudonode", node.id->is_pseudonode},
            {"overloaded", node.is_overloaded},
            {"router_ids", as_strings(record.router_ids)},
            {"algorithms", record.algorithms},
            {"sid_depths", describe_depths(record.depths)},
            {"prefixes", Json::array()},
            {"locators", Json::array()},
            {"sids", Json::array()}};
  for (const srdb::PrefixRecord* each : node.prefixes) {
    if (each->locator_algorithm) {
      item["locators"].push_back(
          {{"prefix", to_string(each->prefix)}, {"algorithm", *each->locator_algorithm}});
    } else {
      item["prefixes"].push_back(to_string(each->prefix));
    }
  }
  for (const srdb::AdvertisedSid* each : node.sids)
    item["sids"].push_back(describe_advertised(*each));
  return item;
}

Json describe_link(const Graph& graph, const srdb::Link& link, const PolicyLinks& policy_links) {
  const srdb::LinkRecord& record = *link.record;
  Json item{{"type", "link"},
            {"domain", record.from.domain},
            {"from", escape(record.from.router)},
            {"to", escape(record.to.router)},
            {"to_domain", record.to.domain},
            {"from_name", escape(graph.nodes()[link.from].name())},
            {"to_name", escape(graph.nodes()[link.to].name())},
            {"usable", link.invalid_reason.empty()},
            {"reason", link.invalid_reason},
            {"topology", record.topology},
            {"local_addresses", as_strings(record.local_addresses)},
            {"remote_addresses", as_strings(record.remote_addresses)},
            {"local_id", record.local_id},
            {"remote_id", record.remote_id},
            {"igp_metric", or_null(record.igp_metric, std::identity{})},
            {"te_metric", or_null(record.traits.te_metric, std::identity{})},
            {"delay", or_null(record.traits.delay, std::identity{})},
            {"affinities", record.traits.affinity.members()},
            {"srlgs", record.traits.srlgs},
            {"sid_depths", describe_depths(record.depths)},
            {"sids", Json::array()},
            {"colors", policy_links.colors_on(link)}};
  for (const srdb::AdvertisedSid& each : record.sids)
    item["sids"].push_back(describe_advertised(each));
  return item;
}

Cursor open_topology(const Source& source, const Filter& filter) {
  const std::shared_ptr<const Graph> graph = source.headend.srdb().graph();
  const auto policy_links = std::make_shared<PolicyLinks>(source.headend.policies(), graph, filter);
  const std::size_t nodes = graph->nodes().size();
  const Cursor items = index_cursor(nodes + graph->links().size(), [=](std::size_t i) {
    return i < nodes ? describe_node(graph->nodes()[i])
                     : describe_link(*graph, graph->links()[i - nodes], *policy_links);
  });
  return [policy_links, items](Json& item) { return !policy_links->prepare() || items(item); };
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
