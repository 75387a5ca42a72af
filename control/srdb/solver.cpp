#include "control/srdb/solver.hpp"

#include <algorithm>
#include <deque>

#include "control/srdb/edge_weights.hpp"
#include "control/srdb/steps.hpp"
#include "lib/base/format.hpp"

namespace segue::srdb {
namespace {

class Solver : Pinned {
 public:
  Solver(const Graph& graph, Intent intent, std::span<const FirstHop> first_hops);

  Task<Solutions> run(const Endpoints& endpoints);

 private:
  struct Goal {
    IpAddress endpoint;
    Graph::Vertices nodes;
    Cost least = infinite_cost;  ///< The cost of the best path, whether or not SIDs can express it.
  };

  enum class Scope : std::uint8_t { best_paths, whole_graph };

  Task<Weights> find_best_paths(const Endpoints& endpoints, const Weights& weights);
  Task<> search_lists(Weights weights, Scope scope);
  std::optional<std::string> why_unsolvable(const Goal& goal) const;
  Vertex best_node(const Goal& goal) const;
  Solution solution_for(const Goal& goal) const;

  const Graph& graph_;
  Intent intent_;
  std::span<const FirstHop> first_hops_;
  std::deque<Goal> goals_;  ///< The endpoints that have no solution yet.
  std::optional<SegmentSearch> search_;
  Solutions solutions_;
};

Solver::Solver(const Graph& graph, Intent intent, std::span<const FirstHop> first_hops)
    : graph_(graph), intent_(std::move(intent)), first_hops_(first_hops) {
  for (const Vertex headend : graph.headends()) {
    const SidDepths& depths = graph.nodes()[headend].record->depths;
    if (const auto depth = depths.find(encapsulation_depth);
        depth != depths.end() && depth->second != 0)
      intent_.max_sids = std::min(intent_.max_sids, depth->second);
  }
}

Task<Solutions> Solver::run(const Endpoints& endpoints) {
  Weights weights = co_await weigh_edges(graph_, intent_);
  Weights on_best_paths = co_await find_best_paths(endpoints, weights);
  if (!goals_.empty()) co_await search_lists(std::move(on_best_paths), Scope::best_paths);
  if (!goals_.empty()) co_await search_lists(std::move(weights), Scope::whole_graph);
  co_return std::move(solutions_);
}

/// Makes a goal of each endpoint that has a path. Returns weights that exclude every edge that is
/// on no best path to a goal.
Task<Weights> Solver::find_best_paths(const Endpoints& endpoints, const Weights& weights) {
  std::deque<Goal> candidates;
  std::vector<Vertex> nodes;
  for (const IpAddress& endpoint : endpoints) {
    const Goal& goal = candidates.emplace_back(Goal{endpoint, graph_.owners_of(endpoint)});
    nodes.insert(nodes.end(), goal.nodes.begin(), goal.nodes.end());
    co_await Spend(steps::record);
  }
  const std::vector<Cost> distances =
      co_await find_distances(graph_, weights, graph_.headends(), nodes);
  nodes.clear();
  for (Goal& goal : candidates) {
    for (const Vertex node : goal.nodes) goal.least = std::min(goal.least, distances[node]);
    if (const auto reason = why_unsolvable(goal)) {
      solutions_.emplace(goal.endpoint, tl::unexpected(*reason));
    } else {
      nodes.insert(nodes.end(), goal.nodes.begin(), goal.nodes.end());
      goals_.push_back(std::move(goal));
    }
    co_await Spend(steps::record);
  }
  co_return co_await keep_shortest_paths(graph_, weights, distances, nodes);
}

/// A goal is solved as soon as it has a list that costs no more than its best path. At the end of a
/// search of the whole graph, each other goal gets the best list that was found, if any.
Task<> Solver::search_lists(Weights weights, Scope scope) {
  search_.emplace(graph_, std::move(weights), intent_.metric, first_hops_);
  co_await Spend(graph_.nodes().size());
  for (bool is_over = false; !is_over && !goals_.empty();) {
    co_await search_->run_round();
    is_over = search_->is_exhausted() || search_->rounds() == intent_.max_sids;
    std::deque<Goal> unsolved;
    for (Goal& goal : goals_) {
      const bool is_solved = search_->found(best_node(goal)).cost == goal.least ||
                             (is_over && scope == Scope::whole_graph);
      if (is_solved) {
        solutions_.emplace(goal.endpoint, solution_for(goal));
      } else {
        unsolved.push_back(std::move(goal));
      }
      co_await Spend(is_solved ? steps::lookup : 1);
    }
    goals_ = std::move(unsolved);
  }
}

std::optional<std::string> Solver::why_unsolvable(const Goal& goal) const {
  if (graph_.headends().empty()) return "the topology has no node with this headend's router id";
  if (goal.nodes.empty()) return "the topology has no node with the endpoint's address";
  if (std::ranges::any_of(goal.nodes, [&](Vertex node) { return graph_.nodes()[node].is_headend; }))
    return "the endpoint is this headend";
  const std::string_view metric = Metric::names[intent_.metric];
  if (goal.least == infinite_cost) {
    return metric == "delay" ? "no path over links with a known delay meets the constraints"
                             : "no path meets the constraints";
  }
  if (intent_.max_metric && goal.least > *intent_.max_metric)
    return fmt::format("the least {} metric is {}, which is over the bound of {}", metric,
                       goal.least, *intent_.max_metric);
  return std::nullopt;
}

Vertex Solver::best_node(const Goal& goal) const {
  return std::ranges::min(goal.nodes, {}, [&](Vertex node) { return search_->found(node); });
}

Solution Solver::solution_for(const Goal& goal) const {
  const Vertex node = best_node(goal);
  const Cost cost = search_->found(node).cost;
  if (cost == infinite_cost && search_->is_exhausted())
    return fail(
        "a path meets the constraints, but the topology lacks the SIDs that keep packets to it");
  if (cost == infinite_cost)
    return fail("no list of up to {} meets the constraints", counted(intent_.max_sids, "SID"));
  if (intent_.max_metric && cost > *intent_.max_metric) {
    return fail("the least {} metric of a list of up to {} is {}, which is over the bound of {}",
                Metric::names[intent_.metric], counted(intent_.max_sids, "SID"), cost,
                *intent_.max_metric);
  }
  return search_->list_to(node);
}

}  // namespace

Task<Solutions> solve(const Graph& graph, const Intent& intent, const Endpoints& endpoints,
                      std::span<const FirstHop> first_hops) {
  Solver solver(graph, intent, first_hops);
  co_return co_await solver.run(endpoints);
}

}  // namespace segue::srdb
