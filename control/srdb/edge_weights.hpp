// Turns a metric and constraints into the edge weights that a search uses.
#pragma once

#include "control/srdb/shortest_paths.hpp"

namespace segue::srdb {

/// Returns the intent's metric for each edge that a path from the headend may use under the
/// intent's constraints.
Task<Weights> weigh_edges(const Graph& graph, const Intent& intent);

/// Returns the IGP metric for each edge over which the IGP may forward packets from the roots.
Task<Weights> weigh_edges_as_igp(const Graph& graph, std::span<const Vertex> roots);

}  // namespace segue::srdb
