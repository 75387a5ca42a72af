#include "control/srdb/shortest_paths.hpp"

#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/dijkstra_shortest_paths.hpp>
#include <boost/range/iterator_range.hpp>

namespace segue::srdb {

struct ShortestPaths::Adjacencies {
  boost::compressed_sparse_row_graph<boost::bidirectionalS, boost::no_property, boost::no_property,
                                     boost::no_property, Vertex, std::uint32_t>
      graph;
};

// Boost's sort is stable, so the edges keep their positions.
ShortestPaths::ShortestPaths(std::size_t vertices, std::span<const std::pair<Vertex, Vertex>> edges)
    : adjacencies_(new Adjacencies{{boost::edges_are_unsorted_multi_pass, edges.begin(),
                                    edges.end(), static_cast<Vertex>(vertices)}}) {}

ShortestPaths::~ShortestPaths() = default;

std::vector<Cost> ShortestPaths::distances(std::span<const Vertex> sources,
                                           std::span<const Cost> weights) const {
  const auto& graph = adjacencies_->graph;
  const auto by_vertex = get(boost::vertex_index, graph);
  std::vector<Cost> found(num_vertices(graph));
  boost::dijkstra_shortest_paths(
      graph, sources.begin(), sources.end(), boost::dummy_property_map(),
      boost::make_iterator_property_map(found.data(), by_vertex),
      boost::make_iterator_property_map(weights.data(), get(boost::edge_index, graph)), by_vertex,
      std::less<Cost>(), boost::closed_plus<Cost>(infinite_cost), infinite_cost, Cost{0},
      boost::default_dijkstra_visitor());
  return found;
}

std::vector<Cost> ShortestPaths::towards(std::span<const Vertex> goals,
                                         std::span<const Cost> distances,
                                         std::span<const Cost> weights) const {
  const auto& graph = adjacencies_->graph;
  std::vector<Cost> kept(weights.size(), infinite_cost);
  std::vector<bool> is_seen(distances.size());
  for (std::vector<Vertex> to_visit(goals.begin(), goals.end()); !to_visit.empty();) {
    const Vertex node = to_visit.back();
    to_visit.pop_back();
    if (is_seen[node] || distances[node] == infinite_cost) continue;
    is_seen[node] = true;
    for (const auto edge : boost::make_iterator_range(in_edges(node, graph))) {
      const auto index = get(boost::edge_index, graph, edge);
      if (distances[source(edge, graph)] + weights[index] != distances[node]) continue;
      kept[index] = weights[index];
      to_visit.push_back(source(edge, graph));
    }
  }
  return kept;
}

}  // namespace segue::srdb
