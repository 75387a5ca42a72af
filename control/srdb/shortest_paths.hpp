// Dijkstra's algorithm with any edge weights. It is written here, and not taken from a graph
// library, because a search of a large graph must be able to pause.
#pragma once

#include <algorithm>
#include <functional>

#include "control/srdb/graph.hpp"

namespace segue::srdb {

/// A weight for each edge, by its index in the graph. An excluded edge has `infinite_cost`.
using Weights = std::vector<Cost>;

/// The nodes that a search has reached but not settled. A node is pushed again whenever its
/// distance falls, so the search must skip an entry whose distance is no longer the node's.
class TentativeNodes {
 public:
  struct Entry {
    Cost distance = 0;
    Vertex node = 0;
  };

  bool empty() const { return heap_.empty(); }
  void clear() { heap_.clear(); }
  Cost least_distance() const { return heap_.front().distance; }

  void push(Cost distance, Vertex node) {
    heap_.push_back({distance, node});
    std::ranges::push_heap(heap_, std::greater{}, distance_of);
  }

  Entry pop() {
    std::ranges::pop_heap(heap_, std::greater{}, distance_of);
    const Entry nearest = heap_.back();
    heap_.pop_back();
    return nearest;
  }

 private:
  static constexpr auto distance_of = [](const Entry& entry) { return entry.distance; };

  std::vector<Entry> heap_;
};

/// Returns the distance to each node from the nearest source. The search ends at the farthest goal,
/// so the distance to a node beyond that goal may be too high.
Task<std::vector<Cost>> find_distances(const Graph& graph, std::span<const Cost> weights,
                                       std::span<const Vertex> sources,
                                       std::span<const Vertex> goals);

/// Returns a copy of the weights that excludes every edge that is on no shortest path to a goal.
Task<Weights> keep_shortest_paths(const Graph& graph, std::span<const Cost> weights,
                                  std::span<const Cost> distances, std::span<const Vertex> goals);

}  // namespace segue::srdb
