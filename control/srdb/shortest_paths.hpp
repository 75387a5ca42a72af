// Dijkstra's algorithm on one graph, with any edge weights. This header hides Boost.Graph.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace segue::srdb {

using Vertex = std::uint32_t;
using Cost = std::uint64_t;

/// The weight of an excluded edge, and the distance to an unreachable vertex.
inline constexpr Cost infinite_cost = Cost{1} << 60;

class ShortestPaths {
 public:
  /// The edges must be sorted by source vertex. Weights are indexed by an edge's position here.
  ShortestPaths(std::size_t vertices, std::span<const std::pair<Vertex, Vertex>> edges);
  ~ShortestPaths();

  /// Returns the distance to each vertex from the nearest source.
  std::vector<Cost> distances(std::span<const Vertex> sources, std::span<const Cost> weights) const;

  /// Returns a copy of the weights that excludes every edge that is on no shortest path to a goal.
  std::vector<Cost> towards(std::span<const Vertex> goals, std::span<const Cost> distances,
                            std::span<const Cost> weights) const;

 private:
  struct Adjacencies;

  std::unique_ptr<const Adjacencies> adjacencies_;
};

}  // namespace segue::srdb
