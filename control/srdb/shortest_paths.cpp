#include "control/srdb/shortest_paths.hpp"

#include "control/srdb/steps.hpp"

namespace segue::srdb {
namespace {

class Dijkstra {
 public:
  Dijkstra(const Graph& graph, std::span<const Cost> weights, std::span<const Vertex> sources,
           std::span<const Vertex> goals)
      : graph_(graph),
        weights_(weights),
        distances_(graph.nodes().size(), infinite_cost),
        is_goal_(graph.nodes().size()) {
    for (const Vertex node : sources) reach(node, 0);
    for (const Vertex node : goals) is_goal_[node] = true;
    goals_left_ = static_cast<std::size_t>(std::count(is_goal_.begin(), is_goal_.end(), true));
  }

  /// The nodes that tie with the last goal are settled too, because an edge of weight 0 can put
  /// them on a shortest path to that goal.
  bool is_done() const {
    return heap_.empty() || (goals_left_ == 0 && heap_.least_distance() > farthest_goal_);
  }

  /// Settles the nearest node, and returns the steps that this took.
  std::size_t settle_next() {
    const auto [distance, node] = heap_.pop();
    if (distance != distances_[node]) return steps::settle(0);
    if (is_goal_[node]) {
      --goals_left_;
      farthest_goal_ = distance;
    }
    const std::span<const Arc> arcs = graph_.arcs_from(node);
    for (const Arc& arc : arcs) reach(arc.to, distance + weights_[graph_.index_of(arc)]);
    return steps::settle(arcs.size());
  }

  std::vector<Cost> take_distances() { return std::move(distances_); }

 private:
  void reach(Vertex node, Cost distance) {
    if (distance >= distances_[node]) return;
    distances_[node] = distance;
    heap_.push(distance, node);
  }

  const Graph& graph_;
  std::span<const Cost> weights_;
  std::vector<Cost> distances_;
  TentativeNodes heap_;
  std::vector<bool> is_goal_;
  std::size_t goals_left_ = 0;
  Cost farthest_goal_ = 0;
};

}  // namespace

Task<std::vector<Cost>> find_distances(const Graph& graph, std::span<const Cost> weights,
                                       std::span<const Vertex> sources,
                                       std::span<const Vertex> goals) {
  Dijkstra search(graph, weights, sources, goals);
  co_await Spend(steps::scan(graph.nodes().size()));
  while (!search.is_done()) co_await Spend(search.settle_next());
  co_return search.take_distances();
}

Task<Weights> keep_shortest_paths(const Graph& graph, std::span<const Cost> weights,
                                  std::span<const Cost> distances, std::span<const Vertex> goals) {
  Weights kept(weights.size(), infinite_cost);
  std::vector<bool> is_seen(distances.size());
  co_await Spend(steps::scan(kept.size() / 4));
  for (std::vector<Vertex> to_visit(goals.begin(), goals.end()); !to_visit.empty();) {
    const Vertex node = to_visit.back();
    to_visit.pop_back();
    if (is_seen[node] || distances[node] == infinite_cost) continue;
    is_seen[node] = true;
    const std::span<const EdgeIndex> incoming = graph.edges_into(node);
    for (const EdgeIndex edge : incoming) {
      const Vertex from = graph.edges()[edge].from;
      if (distances[from] + weights[edge] != distances[node]) continue;
      kept[edge] = weights[edge];
      to_visit.push_back(from);
    }
    co_await Spend(1 + incoming.size());
  }
  co_return kept;
}

}  // namespace segue::srdb
