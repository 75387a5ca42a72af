#include "control/srdb/resolution.hpp"

#include <algorithm>

#include "control/srdb/edge_weights.hpp"

namespace segue::srdb {
namespace {

bool range_contains(const auto& range, const auto& value) {
  return std::ranges::find(range, value) != range.end();
}

bool has_a_descriptor(const Segment& segment) { return segment.is_srv6() && segment.type != 'B'; }

/// Returns the edge that a segment of type J or K describes, or null. A remote address or remote
/// interface id of zero matches any.
const Edge* find_edge(const Segment& segment, const Graph& graph) {
  const IpAddress& remote = segment.addresses[1];
  if (segment.type == 'K') {
    for (const Edge* edge : graph.edges_at(segment.addresses[0])) {
      if (remote.is_unspecified() || range_contains(edge->neighbor_addresses(), remote))
        return edge;
    }
    return nullptr;
  }
  for (const Vertex node : graph.owners_of(segment.addresses[0])) {
    for (const Edge& edge : graph.edges_from(node)) {
      const std::uint32_t remote_id =
          edge.across_lan != nullptr ? edge.across_lan->local_id : edge.link->remote_id;
      if (edge.link->local_id == segment.interfaces[0] &&
          (remote.is_unspecified() || range_contains(graph.owners_of(remote), edge.to)) &&
          (segment.interfaces[1] == 0 || remote_id == 0 || segment.interfaces[1] == remote_id))
        return &edge;
    }
  }
  return nullptr;
}

/// A node or a link may have several SIDs. The segment's SID may be any one of them.
SegmentStatus verify(const Segment& segment, const Graph& graph) {
  const Sid& sid = segment.sid.value();
  const Graph::Vertices advertisers = graph.advertisers_of(sid);
  if (advertisers.empty()) return SegmentStatus::unknown_sid;
  if (segment.type == 'B') return SegmentStatus::none;
  const auto matches_segment = [&](const AdvertisedSid& each) {
    return each.sid == sid && segment.algorithm.value_or(each.algorithm) == each.algorithm;
  };
  if (segment.type != 'I') {
    const Edge* edge = find_edge(segment, graph);
    if (edge == nullptr) return SegmentStatus::unknown_link;
    return edge == graph.edge_of(sid) && std::ranges::any_of(edge->link->sids, matches_segment)
               ? SegmentStatus::none
               : SegmentStatus::other_sid;
  }
  const Graph::Vertices owners = graph.owners_of(segment.addresses[0]);
  const auto advertises_sid = [&](Vertex node) {
    return std::ranges::any_of(graph.nodes()[node].sids,
                               [&](const AdvertisedSid* each) { return matches_segment(*each); });
  };
  if (owners.empty()) return SegmentStatus::unknown_node;
  return std::ranges::any_of(owners, advertises_sid) ? SegmentStatus::none
                                                     : SegmentStatus::other_sid;
}

SegmentStatus look_up(Segment& segment, const Graph& graph) {
  const AdvertisedSid* found = nullptr;
  if (segment.type == 'I') {
    const Graph::Vertices owners = graph.owners_of(segment.addresses[0]);
    if (owners.empty()) return SegmentStatus::unknown_node;
    for (const Vertex node : owners)
      found = found != nullptr ? found : graph.end_sid(node, segment.algorithm);
  } else {
    const Edge* edge = find_edge(segment, graph);
    if (edge == nullptr) return SegmentStatus::unknown_link;
    found = graph.end_x_sid(*edge, segment.algorithm);
  }
  if (found == nullptr) return SegmentStatus::no_sid;
  assign_sid(*found, segment);
  return SegmentStatus::resolved;
}

bool ends_at(const Sid& sid, const IpAddress& endpoint, const Graph& graph) {
  const Graph::Vertices goal = graph.owners_of(endpoint);
  if (const Edge* edge = graph.edge_of(sid)) return range_contains(goal, edge->to);
  const auto is_the_goal = [&](Vertex node) { return range_contains(goal, node); };
  return std::ranges::any_of(graph.advertisers_of(sid), is_the_goal) ||
         std::ranges::any_of(graph.owners_of(sid.address()), is_the_goal);
}

/// If the first segment is one of the headend's own adjacencies, sends straight to that neighbor,
/// because the headend does not route to its own SIDs.
void apply_own_adjacency(SegmentList& list, const Graph& graph,
                         std::span<const FirstHop> first_hops) {
  Segment& first = list.segments.front();
  if (first.type < 'J' ||
      (first.status > SegmentStatus::resolved && first.status != SegmentStatus::no_sid))
    return;
  const auto hop = std::ranges::find(first_hops, find_edge(first, graph), &FirstHop::edge);
  if (hop == first_hops.end()) return;
  if (list.segments.size() > 1) {
    list.segments.erase(list.segments.begin());
  } else if (const AdvertisedSid* sid = graph.nodes()[hop->edge->to].end_sid) {
    assign_sid(*sid, first = {});
  } else {
    return;
  }
  list.first_hop = hop->neighbor;
}

}  // namespace

void assign_sid(const AdvertisedSid& advertised, Segment& segment) {
  segment.sid = advertised.sid;
  if (advertised.structure.block != 0) segment.structure = advertised.structure;
}

bool needs_topology(const SegmentList& list) {
  return std::ranges::any_of(
      list.segments, [](const Segment& each) { return has_a_descriptor(each) || each.verify; });
}

void resolve(SegmentList& list, const Graph& graph, std::span<const FirstHop> first_hops,
             const std::optional<IpAddress>& endpoint) {
  if (list.segments.empty() || !std::ranges::all_of(list.segments, &Segment::is_srv6)) return;
  for (Segment& each : list.segments) {
    if (!each.sid && has_a_descriptor(each)) {
      each.status = look_up(each, graph);
    } else if (each.sid && each.verify && !graph.nodes().empty()) {
      each.status = verify(each, graph);
    }
  }
  Segment& last = list.segments.back();
  if (endpoint && last.sid && last.status <= SegmentStatus::resolved &&
      !ends_at(*last.sid, *endpoint, graph))
    last.status = SegmentStatus::misses_the_endpoint;
  // An invalid reason names its segment by position, so no segment is removed from an invalid list.
  const auto is_valid = [](const Segment& each) { return each.status <= SegmentStatus::resolved; };
  if (std::all_of(list.segments.begin() + 1, list.segments.end(), is_valid))
    apply_own_adjacency(list, graph, first_hops);
}

Task<std::vector<const Edge*>> edges_taken(const SegmentList& list, const Graph& graph) {
  std::vector<const Edge*> taken;
  std::vector<Vertex> here = graph.headends();
  for (const Vertex headend : graph.headends()) {
    for (const Edge& edge : graph.edges_from(headend)) {
      if (!list.first_hop || !taken.empty() ||
          !range_contains(edge.neighbor_addresses(), *list.first_hop))
        continue;
      taken = {&edge};
      here = {edge.to};
    }
  }
  for (const Segment& segment : list.segments) {
    const Sid sid = segment.sid.value_or(Sid{});
    Graph::Vertices next = graph.advertisers_of(sid);
    if (next.empty()) next = graph.owners_of(sid.address());
    if (next.empty()) break;

    const Weights weights = co_await weigh_edges_as_igp(graph, here);
    const std::vector<Cost> distances = co_await find_distances(graph, weights, here, next);
    here.assign(1, std::ranges::min(next, {}, [&](Vertex node) { return distances[node]; }));
    const Weights kept = co_await keep_shortest_paths(graph, weights, distances, here);
    for (const Edge& edge : graph.edges()) {
      if (kept[graph.index_of(edge)] != infinite_cost) taken.push_back(&edge);
      co_await Spend(1);
    }
    if (const Edge* edge = graph.edge_of(sid)) here = {taken.emplace_back(edge)->to};
  }
  co_return taken;
}

}  // namespace segue::srdb
