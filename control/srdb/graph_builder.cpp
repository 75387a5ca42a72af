// Growing an array moves all its elements in one call, which cannot pause. So each array that has
// an entry for every link is reserved at its full size. It is then filled from the front, so that
// the kernel maps its pages one at a time.

#include "control/srdb/graph_builder.hpp"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <numeric>

#include "control/srdb/steps.hpp"

namespace segue::srdb {
namespace {

constexpr std::uint16_t ipv6_topology = 2;

/// IS-IS keeps a link with this metric out of its computation (RFC 5305, section 3).
constexpr std::uint32_t unusable_metric = 0xffffff;

void append_once(Graph::Vertices& all, Vertex node) {
  if (all.empty() || all.back() != node) all.push_back(node);
}

/// The records are scattered over the heap, so a pass over them would mostly wait for memory. Each
/// pass therefore prefetches the record that it will read this many iterations later.
constexpr std::size_t prefetch_distance = 8;

template <typename Record>
void prefetch_record(const Record* record) {
  constexpr std::size_t cache_line = 64;
  for (std::size_t offset = 0; offset < sizeof(Record); offset += cache_line)
    __builtin_prefetch(reinterpret_cast<const char*>(record) + offset);
}

/// Hashes and compares node IDs through pointers into the records.
struct SameNodeId {
  std::size_t operator()(const NodeId* id) const { return absl::Hash<NodeId>{}(*id); }
  bool operator()(const NodeId* a, const NodeId* b) const { return *a == *b; }
};

/// The far end and the topology of a link, which the two-way connectivity check compares.
using FarEnd = std::pair<Vertex, std::uint16_t>;

struct LoadedLink {
  const LinkRecord* record = nullptr;
  Vertex from = 0;
  FarEnd far_end{};
};

/// The positions of some elements, grouped by the node that each element belongs to.
struct Grouping {
  std::span<const std::uint32_t> of(Vertex node) const {
    return {positions.data() + first[node], positions.data() + first[node + 1]};
  }

  std::vector<std::uint32_t> positions;
  std::vector<std::uint32_t> first;  ///< By node, with one more entry for the end.
};

/// A counting sort, which keeps the order of the elements within each group.
template <typename Element>
Task<Grouping> group_by(const std::vector<Element>& elements, Vertex Element::* node_of,
                        std::size_t nodes) {
  Grouping groups;
  groups.first.resize(nodes + 1);
  for (const Element& each : elements) {
    ++groups.first[each.*node_of + 1];
    co_await Spend(1);
  }
  std::partial_sum(groups.first.begin(), groups.first.end(), groups.first.begin());
  std::vector<std::uint32_t> next = groups.first;
  groups.positions.resize(elements.size());
  co_await Spend(steps::scan(elements.size()));
  for (std::uint32_t position = 0; position < elements.size(); ++position) {
    groups.positions[next[elements[position].*node_of]++] = position;
    co_await Spend(1);
  }
  co_return groups;
}

}  // namespace

class GraphBuilder : Pinned {
 public:
  GraphBuilder(Graph& graph, RecordList records, std::span<const IpAddress> own_ids)
      : graph_(graph), own_ids_(own_ids) {
    graph_.records_ = std::move(records);
  }

  Task<> run() {
    co_await load_records();
    co_await sort_links();
    co_await index_nodes();
    co_await validate_links();
    co_await make_edges();
    co_await index_edges();
  }

 private:
  Task<> load_records();
  void load(const TopologyRecord& record);
  void load_link(const LinkRecord& link);
  Vertex vertex_of(const NodeId& id);
  Node& node_of(const NodeId& id);

  Task<> sort_links();

  Task<> index_nodes();
  void index_node(Vertex vertex);

  void prefetch_after(const Link& link) const;

  Task<> validate_links();
  std::string_view why_unusable(const Link& link);
  bool has_reverse_link(const Link& link, std::uint16_t topology) const;

  Task<> make_edges();
  void add_edges(Link& link);
  void add_edge(const Link& link, const Link* across_lan);
  Task<> index_edges();

  Graph& graph_;
  std::span<const IpAddress> own_ids_;

  absl::flat_hash_map<const NodeId*, Vertex, SameNodeId, SameNodeId> vertices_;
  std::vector<LoadedLink> loaded_links_;
  std::vector<FarEnd> far_ends_;  ///< Grouped by the near end, and sorted within each group.
  std::vector<std::uint32_t> first_far_end_;
  absl::flat_hash_set<std::string_view> multi_topology_domains_;
  /// By pseudonode: the number of links into it, and those of them that are usable and from
  /// routers.
  absl::flat_hash_map<Vertex, std::size_t> lan_sizes_;
  absl::flat_hash_map<Vertex, std::vector<const Link*>> lan_members_;
};

Task<> GraphBuilder::load_records() {
  loaded_links_.reserve(graph_.records_.size());
  const RecordList& records = graph_.records_;
  for (std::size_t i = 0; i < records.size(); ++i) {
    if (i + prefetch_distance < records.size())
      prefetch_record(records[i + prefetch_distance].get());
    load(*records[i]);
    co_await Spend(steps::record);
  }
}

void GraphBuilder::load(const TopologyRecord& record) {
  const Overloaded take{
      [&](const NodeRecord& node) { node_of(node.id).record = &node; },
      [&](const LinkRecord& link) { load_link(link); },
      [&](const PrefixRecord& each) { node_of(each.node).prefixes.push_back(&each); },
      [&](const SidRecord& each) { node_of(each.node).sids.push_back(&each.sid); }};
  std::visit(take, record);
}

void GraphBuilder::load_link(const LinkRecord& link) {
  loaded_links_.push_back({&link, vertex_of(link.from), {vertex_of(link.to), link.topology}});
  if (link.topology == ipv6_topology) multi_topology_domains_.insert(link.from.domain);
}

Vertex GraphBuilder::vertex_of(const NodeId& id) {
  const auto [entry, is_new] = vertices_.try_emplace(&id, static_cast<Vertex>(vertices_.size()));
  if (is_new) graph_.nodes_.push_back({&id});
  return entry->second;
}

Node& GraphBuilder::node_of(const NodeId& id) {
  const Vertex vertex = vertex_of(id);
  return graph_.nodes_[vertex];
}

Task<> GraphBuilder::sort_links() {
  Grouping by_source = co_await group_by(loaded_links_, &LoadedLink::from, graph_.nodes_.size());
  graph_.links_.reserve(loaded_links_.size());
  far_ends_.reserve(loaded_links_.size());
  for (Vertex node = 0; node < graph_.nodes_.size(); ++node) {
    for (const std::uint32_t position : by_source.of(node)) {
      const LoadedLink& link = loaded_links_[position];
      graph_.links_.push_back({link.record, link.from, link.far_end.first});
      far_ends_.push_back(link.far_end);
    }
    std::sort(far_ends_.begin() + by_source.first[node], far_ends_.end());
    co_await Spend(1 + 2 * by_source.of(node).size());
  }
  first_far_end_ = std::move(by_source.first);
  loaded_links_ = std::vector<LoadedLink>();
}

Task<> GraphBuilder::index_nodes() {
  for (Vertex vertex = 0; const Node& node : graph_.nodes_) {
    index_node(vertex++);
    co_await Spend(2 * steps::record * (1 + node.sids.size() + node.prefixes.size()));
  }
  // Whether a SID is anycast is known only once every node's SIDs are in the index.
  for (Vertex vertex = 0; Node & node : graph_.nodes_) {
    node.end_sid = graph_.end_sid(vertex++);
    co_await Spend(steps::record * (1 + node.sids.size()));
  }
}

void GraphBuilder::index_node(Vertex vertex) {
  Node& node = graph_.nodes_[vertex];
  if (node.id->is_pseudonode) return;
  for (const AdvertisedSid* each : node.sids)
    append_once(graph_.by_sid_[each->sid.address()], vertex);
  for (const PrefixRecord* each : node.prefixes) {
    const bool is_host = each->prefix.length == each->prefix.address.bits();
    if (each->is_leaked || !(each->locator_algorithm || is_host)) continue;
    const Graph::Vertices* known = graph_.by_prefix_.find(each->prefix);
    Graph::Vertices owners = known != nullptr ? *known : Graph::Vertices{};
    append_once(owners, vertex);
    graph_.by_prefix_.set(each->prefix, std::move(owners));
  }
  if (node.record == nullptr) return;
  const std::vector<IpAddress>& router_ids = node.record->router_ids;
  for (const IpAddress& id : router_ids) append_once(graph_.by_router_id_[id], vertex);
  node.is_overloaded = node.record->is_overloaded;
  node.is_headend = std::ranges::find_first_of(router_ids, own_ids_) != router_ids.end();
  if (node.is_headend) graph_.headends_.push_back(vertex);
}

void GraphBuilder::prefetch_after(const Link& link) const {
  const std::span<const Link> rest(&link, graph_.links_.data() + graph_.links_.size());
  if (rest.size() > prefetch_distance) prefetch_record(rest[prefetch_distance].record);
}

Task<> GraphBuilder::validate_links() {
  for (Link& link : graph_.links_) {
    prefetch_after(link);
    link.invalid_reason = why_unusable(link);
    if (link.invalid_reason.empty() && link.record->to.is_pseudonode &&
        !link.record->from.is_pseudonode)
      lan_members_[link.to].push_back(&link);
    co_await Spend(steps::record);
  }
}

/// A pseudonode's own links belong to all topologies, and have no meaningful metric.
std::string_view GraphBuilder::why_unusable(const Link& link) {
  const LinkRecord& record = *link.record;
  const std::uint16_t wanted =
      multi_topology_domains_.contains(record.from.domain) ? ipv6_topology : 0;
  if (record.topology != wanted && !record.from.is_pseudonode)
    return "it is not in the topology of IPv6";
  if (link.from == link.to ||
      !(has_reverse_link(link, wanted) || (record.to.is_pseudonode && has_reverse_link(link, 0))))
    return "the other direction is not advertised";
  if (record.igp_metric.value_or(unusable_metric) == unusable_metric && !record.from.is_pseudonode)
    return "it has no usable IGP metric";
  if (record.to.is_pseudonode && ++lan_sizes_[link.to] > max_lan_routers)
    return "its LAN has over 256 routers";
  return {};
}

bool GraphBuilder::has_reverse_link(const Link& link, std::uint16_t topology) const {
  return std::binary_search(far_ends_.begin() + first_far_end_[link.to],
                            far_ends_.begin() + first_far_end_[link.to + 1],
                            FarEnd(link.from, topology));
}

Task<> GraphBuilder::make_edges() {
  std::size_t most = graph_.links_.size();
  for (const auto& lan : lan_members_) most += lan.second.size() * lan.second.size();
  most = std::min(most, max_edges + max_lan_routers);
  graph_.edges_.reserve(most);
  graph_.arcs_.reserve(most);
  graph_.first_edge_.resize(graph_.nodes_.size() + 1);
  for (Link& link : graph_.links_) {
    prefetch_after(link);
    const std::size_t before = graph_.edges_.size();
    add_edges(link);
    co_await Spend(steps::record * (1 + graph_.edges_.size() - before));
  }
}

void GraphBuilder::add_edges(Link& link) {
  if (link.invalid_reason.empty() && graph_.edges_.size() >= max_edges)
    link.invalid_reason = "the topology has over 4,000,000 adjacencies";
  if (!link.invalid_reason.empty() || link.record->from.is_pseudonode) return;
  for (const AdvertisedSid& each : link.record->sids)
    append_once(graph_.by_sid_[each.sid.address()], link.from);
  for (const IpAddress& each : link.record->local_addresses)
    append_once(graph_.by_interface_[each], link.from);
  if (!link.record->to.is_pseudonode) return add_edge(link, nullptr);
  for (const Link* other : lan_members_[link.to]) {
    if (other->from != link.from) add_edge(link, other);
  }
}

void GraphBuilder::add_edge(const Link& link, const Link* across_lan) {
  const LinkTraits& traits = link.record->traits;
  const std::uint32_t igp = std::max(link.record->igp_metric.value(), 1U);
  Edge& edge = graph_.edges_.emplace_back(
      Edge{link.from,
           across_lan != nullptr ? across_lan->from : link.to,
           {{igp, traits.delay ? *traits.delay : infinite_cost, traits.te_metric.value_or(igp), 1}},
           link.record,
           across_lan != nullptr ? across_lan->record : nullptr});
  edge.sid = graph_.end_x_sid(edge);
  graph_.arcs_.push_back({edge.to, igp});
  ++graph_.first_edge_[edge.from + 1];
}

Task<> GraphBuilder::index_edges() {
  std::partial_sum(graph_.first_edge_.begin(), graph_.first_edge_.end(),
                   graph_.first_edge_.begin());
  Grouping by_target = co_await group_by(graph_.arcs_, &Arc::to, graph_.nodes_.size());
  graph_.incoming_ = std::move(by_target.positions);
  graph_.first_incoming_ = std::move(by_target.first);
}

Task<std::shared_ptr<Graph>> build_graph(RecordList records, std::vector<IpAddress> own_ids) {
  auto graph = std::make_shared<Graph>();
  GraphBuilder builder(*graph, std::move(records), own_ids);
  co_await builder.run();
  co_return graph;
}

}  // namespace segue::srdb
