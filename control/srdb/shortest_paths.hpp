// Dijkstra's algorithm with any edge weights. It is written here, and not taken from a graph
// library, because a search of a large graph must be able to pause.
#pragma once

#include "control/srdb/graph.hpp"

namespace segue::srdb {

/// A weight for each edge, by its index in the graph. An excluded edge has `infinite_cost`.
using Weights = std::vector<Cost>;

/// Returns the distance to each node from the nearest source. The search ends at the farthest goal,
/// so the distance to a node beyond that goal may be too high.
Task<std::vector<Cost>> find_distances(const Graph& graph, std::span<const Cost> weights,
                                       std::span<const Vertex> sources,
                                       std::span<const Vertex> goals);

/// Returns a copy of the weights that excludes every edge that is on no shortest path to a goal.
Task<Weights> keep_shortest_paths(const Graph& graph, std::span<const Cost> weights,
                                  std::span<const Cost> distances, std::span<const Vertex> goals);

}  // namespace segue::srdb
