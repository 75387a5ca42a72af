#include "control/srdb/graph.hpp"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <numeric>

namespace segue::srdb {
namespace {

constexpr std::uint8_t strict_algorithm = 1;
constexpr std::uint16_t ipv6_topology = 2;

/// IS-IS keeps a link with this metric out of its computation (RFC 5305, section 3).
constexpr std::uint32_t unusable_metric = 0xffffff;

// These test IANA's endpoint behavior codes, with any flavors (RFC 8986, RFC 9800).
bool decapsulates(std::uint16_t behavior) {
  return (behavior >= 28 && behavior <= 35) || (behavior >= 47 && behavior <= 50) ||
         (behavior >= 56 && behavior <= 59);
}
bool is_end_behavior(std::uint16_t behavior) {
  return (behavior >= 1 && behavior <= 4) || (behavior >= 28 && behavior <= 31) ||
         (behavior >= 42 && behavior <= 50);
}

/// Replaces `best` with `other` if that is usable and better. A SID that decapsulates is preferred,
/// because it can end a list that has no service SID.
void prefer(const AdvertisedSid*& best, const AdvertisedSid& other,
            std::optional<std::uint8_t> algorithm) {
  const auto rank = [](const AdvertisedSid& each) {
    return std::tuple(each.algorithm, decapsulates(each.structure.behavior), each.is_protected);
  };
  const bool has_algorithm =
      algorithm ? other.algorithm == *algorithm : other.algorithm <= strict_algorithm;
  if (has_algorithm && other.sid.address().is_routable() &&
      (best == nullptr || rank(other) > rank(*best)))
    best = &other;
}

void append_once(Graph::Vertices& all, Vertex node) {
  if (all.empty() || all.back() != node) all.push_back(node);
}

Graph::Vertices find_in(const auto& index, const IpAddress& address) {
  const auto found = index.find(address);
  return found != index.end() ? found->second : Graph::Vertices{};
}

}  // namespace

Graph::Graph(RecordList records, std::span<const IpAddress> own_ids)
    : records_(std::move(records)) {
  load_records();
  index_nodes(own_ids);
  validate_links();
  make_edges();
}

void Graph::load_records() {
  const auto hash = [](const NodeId* id) { return absl::Hash<NodeId>{}(*id); };
  const auto equal = [](const NodeId* a, const NodeId* b) { return *a == *b; };
  absl::flat_hash_map<const NodeId*, Vertex, decltype(hash), decltype(equal)> vertices;
  const auto vertex_of = [&](const NodeId& id) {
    const auto [entry, is_new] = vertices.try_emplace(&id, static_cast<Vertex>(nodes_.size()));
    if (is_new) nodes_.push_back({&id});
    return entry->second;
  };
  const auto node_of = [&](const NodeId& id) -> Node& {
    const Vertex vertex = vertex_of(id);
    return nodes_[vertex];
  };
  const Overloaded take{
      [&](const NodeRecord& node) { node_of(node.id).record = &node; },
      [&](const LinkRecord& link) {
        links_.push_back({&link, vertex_of(link.from), vertex_of(link.to)});
      },
      [&](const PrefixRecord& each) { node_of(each.node).prefixes.push_back(&each); },
      [&](const SidRecord& each) { node_of(each.node).sids.push_back(&each.sid); }};
  for (const auto& each : records_) std::visit(take, *each);
  std::ranges::stable_sort(links_, {}, &Link::from);
}

void Graph::index_nodes(std::span<const IpAddress> own_ids) {
  absl::flat_hash_map<Prefix, Vertices> prefixes;
  for (Vertex vertex = 0; vertex < nodes_.size(); ++vertex) {
    Node& node = nodes_[vertex];
    if (node.id->is_pseudonode) continue;
    for (const AdvertisedSid* each : node.sids) append_once(by_sid_[each->sid.address()], vertex);
    for (const PrefixRecord* each : node.prefixes) {
      if (!each->is_leaked &&
          (each->locator_algorithm || each->prefix.length == each->prefix.address.bits()))
        append_once(prefixes[each->prefix], vertex);
    }
    if (node.record == nullptr) continue;
    for (const IpAddress& id : node.record->router_ids) append_once(by_router_id_[id], vertex);
    node.is_overloaded = node.record->is_overloaded;
    node.is_headend = std::ranges::find_first_of(node.record->router_ids, own_ids) !=
                      node.record->router_ids.end();
    if (node.is_headend) headends_.push_back(vertex);
  }
  for (const auto& [prefix, owners] : prefixes) by_prefix_.set(prefix, owners);
  for (Vertex vertex = 0; vertex < nodes_.size(); ++vertex)
    nodes_[vertex].end_sid = end_sid(vertex);
}

void Graph::validate_links() {
  absl::flat_hash_set<std::string_view> multi_topology;
  absl::flat_hash_set<std::tuple<Vertex, Vertex, std::uint16_t>> advertised(links_.size());
  std::vector<std::size_t> degrees(nodes_.size());
  for (const Link& link : links_) {
    if (link.record->topology == ipv6_topology) multi_topology.insert(link.record->from.domain);
    advertised.emplace(link.from, link.to, link.record->topology);
  }
  for (Link& link : links_) {
    const LinkRecord& record = *link.record;
    // A pseudonode's own links belong to all topologies, and have no meaningful metric.
    const auto has_reverse_link = [&](std::uint16_t topology) {
      return advertised.contains(std::tuple(link.to, link.from, topology));
    };
    const std::uint16_t wanted = multi_topology.contains(record.from.domain) ? ipv6_topology : 0;
    if (record.topology != wanted && !record.from.is_pseudonode) {
      link.invalid_reason = "it is not in the topology of IPv6";
    } else if (link.from == link.to ||
               !(has_reverse_link(wanted) || (record.to.is_pseudonode && has_reverse_link(0)))) {
      link.invalid_reason = "the other direction is not advertised";
    } else if (record.igp_metric.value_or(unusable_metric) == unusable_metric &&
               !record.from.is_pseudonode) {
      link.invalid_reason = "it has no usable IGP metric";
    } else if (record.to.is_pseudonode && ++degrees[link.to] > max_lan_routers) {
      link.invalid_reason = "its LAN has over 256 routers";
    }
  }
}

void Graph::make_edges() {
  absl::flat_hash_map<Vertex, std::vector<const Link*>> lans;
  for (const Link& link : links_) {
    if (link.invalid_reason.empty() && link.record->to.is_pseudonode &&
        !link.record->from.is_pseudonode)
      lans[link.to].push_back(&link);
  }
  edges_.reserve(links_.size());
  for (Link& link : links_) {
    if (link.invalid_reason.empty() && edges_.size() >= max_edges)
      link.invalid_reason = "the topology has over 4,000,000 adjacencies";
    if (!link.invalid_reason.empty() || link.record->from.is_pseudonode) continue;
    for (const AdvertisedSid& each : link.record->sids)
      append_once(by_sid_[each.sid.address()], link.from);
    for (const IpAddress& each : link.record->local_addresses)
      append_once(by_interface_[each], link.from);
    if (!link.record->to.is_pseudonode) {
      add_edge(link, nullptr);
      continue;
    }
    for (const Link* other : lans[link.to]) {
      if (other->from != link.from) add_edge(link, other);
    }
  }

  std::vector<std::pair<Vertex, Vertex>> ends;
  ends.reserve(edges_.size());
  first_edge_.resize(nodes_.size() + 1);
  for (const Edge& edge : edges_) {
    ends.emplace_back(edge.from, edge.to);
    ++first_edge_[edge.from + 1];
  }
  std::partial_sum(first_edge_.begin(), first_edge_.end(), first_edge_.begin());
  paths_.emplace(nodes_.size(), ends);
}

void Graph::add_edge(const Link& link, const Link* across_lan) {
  const LinkTraits& traits = link.record->traits;
  const std::uint32_t igp = std::max(link.record->igp_metric.value(), 1U);
  Edge& edge = edges_.emplace_back(
      Edge{link.from,
           across_lan != nullptr ? across_lan->from : link.to,
           {{igp, traits.delay ? *traits.delay : infinite_cost, traits.te_metric.value_or(igp), 1}},
           link.record,
           across_lan != nullptr ? across_lan->record : nullptr});
  edge.sid = end_x_sid(edge);
}

Graph::Vertices Graph::owners_of(const IpAddress& address) const {
  if (Vertices owners = find_in(by_router_id_, address); !owners.empty()) return owners;
  const auto* match = by_prefix_.longest_match(Prefix::host(address));
  return match != nullptr ? match->second : Vertices{};
}

Graph::Vertices Graph::advertisers_of(const Sid& sid) const {
  return find_in(by_sid_, sid.address());
}

const AdvertisedSid* Graph::end_sid(Vertex node, std::optional<std::uint8_t> algorithm) const {
  const auto is_another_in_domain = [&](Vertex other) {
    return other != node && nodes_[other].id->domain == nodes_[node].id->domain;
  };
  const AdvertisedSid* best = nullptr;
  for (const AdvertisedSid* each : nodes_[node].sids) {
    // Skip anycast SIDs, which lead to whichever node is nearest.
    if (is_end_behavior(each->structure.behavior) &&
        std::ranges::none_of(advertisers_of(each->sid), is_another_in_domain))
      prefer(best, *each, algorithm);
  }
  return best;
}

const AdvertisedSid* Graph::end_x_sid(const Edge& edge,
                                      std::optional<std::uint8_t> algorithm) const {
  const AdvertisedSid* best = nullptr;
  for (const AdvertisedSid& each : edge.link->sids) {
    const bool leads_there = edge.across_lan != nullptr
                                 ? each.neighbor == edge.across_lan->from.router
                                 : each.neighbor.empty();
    if (leads_there && !each.is_a_set) prefer(best, each, algorithm);
  }
  return best;
}

const Edge* Graph::edge_of(const Sid& sid) const {
  for (const Vertex node : advertisers_of(sid)) {
    for (const Edge& edge : edges_from(node)) {
      const auto found = std::ranges::find(edge.link->sids, sid, &AdvertisedSid::sid);
      if (found != edge.link->sids.end() &&
          (found->neighbor.empty() || found->neighbor == nodes_[edge.to].id->router))
        return &edge;
    }
  }
  return nullptr;
}

std::vector<const Edge*> Graph::edges_at(const IpAddress& address) const {
  std::vector<const Edge*> found;
  for (const Vertex node : find_in(by_interface_, address)) {
    for (const Edge& edge : edges_from(node)) {
      if (std::ranges::count(edge.link->local_addresses, address) != 0) found.push_back(&edge);
    }
  }
  return found;
}

}  // namespace segue::srdb
