// Dijkstra's algorithm, for any weights on one graph. Boost.Graph stays behind this header.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace segue::srdb {

using Vertex = std::uint32_t;
using Cost = std::uint64_t;

/// The weight of an edge that may not be used, and the distance of what cannot be reached.
inline constexpr Cost barred = Cost{1} << 60;

class ShortestPaths {
 public:
  /// The edges are sorted by their first end. Weights go by their positions.
  ShortestPaths(std::size_t vertices, std::span<const std::pair<Vertex, Vertex>> edges);
  ~ShortestPaths();

  /// From the nearest of the sources to each vertex.
  std::vector<Cost> distances(std::span<const Vertex> sources, std::span<const Cost> weights) const;

  /// The same weights, with every edge barred that is on no shortest path to one of the goals.
  std::vector<Cost> towards(std::span<const Vertex> goals, std::span<const Cost> distances,
                            std::span<const Cost> weights) const;

 private:
  struct Adjacencies;

  std::unique_ptr<const Adjacencies> adjacencies_;
};

}  // namespace segue::srdb
