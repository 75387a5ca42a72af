// Computes the segment lists for one intent (a metric and constraints) to a set of endpoints. The
// work is done in slices.
//
// The solver first finds the best paths without regard to SIDs, and searches for segment lists on
// the edges of those paths alone, which is quick. That fails for an endpoint if a SID is missing or
// the list would be too long. Only then does it search the whole graph for the best list.
#pragma once

#include "control/srdb/segment_search.hpp"

namespace segue::srdb {

/// The segment list, or the reason why there is none.
using Solution = Result<SegmentList>;

class Solver : Pinned {
 public:
  /// The graph and the first hops must outlive the solver.
  Solver(const Graph& graph, Intent intent, std::span<const IpAddress> endpoints,
         std::span<const FirstHop> first_hops);

  /// Returns true once every endpoint has a solution.
  bool work(Budget& budget);

  const std::map<IpAddress, Solution>& solutions() const { return solutions_; }

 private:
  struct Goal {
    IpAddress endpoint;
    Graph::Vertices nodes;
    Cost least = infinite_cost;  ///< The cost of the best path, whether or not SIDs can express it.
  };

  void weigh_edges();
  void begin(Budget& budget);
  std::optional<std::string> why_unsolvable(const Goal& goal) const;
  Vertex best_node(const Goal& goal) const;
  Solution solution_for(const Goal& goal) const;

  const Graph& graph_;
  Intent intent_;
  std::span<const FirstHop> first_hops_;
  std::vector<Cost> weights_;
  std::vector<Goal> goals_;  ///< The endpoints that have no solution yet.
  std::optional<SegmentSearch> search_;
  bool searches_everywhere_ = false;
  std::map<IpAddress, Solution> solutions_;
};

}  // namespace segue::srdb
