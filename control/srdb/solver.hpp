// Solves one intent for some endpoints, in slices.
//
// It first finds the best paths as if any could be written in SIDs, and searches for lists on
// their edges alone, which is quick. Only for an endpoint that this misses, for want of a SID or of
// room in the list, does it search the whole graph for the best that can be written.
#pragma once

#include "control/srdb/segment_search.hpp"

namespace segue::srdb {

/// The list, or why there is none.
using Solution = Result<SegmentList>;

class Solver : Pinned {
 public:
  /// The graph and the first hops must outlive it.
  Solver(const Graph& graph, Intent intent, std::span<const IpAddress> endpoints,
         std::span<const FirstHop> first_hops);

  /// True once every endpoint has its solution.
  bool work(Budget& budget);

  const std::map<IpAddress, Solution>& solutions() const { return solutions_; }

 private:
  struct Goal {
    IpAddress endpoint;
    Graph::Vertices nodes;
    Cost least = barred;  ///< By any path.
  };

  void weigh_edges();
  void begin(Budget& budget);
  std::optional<std::string> find_obstacle(const Goal& goal) const;
  Vertex best_node(const Goal& goal) const;
  Solution settle_for(const Goal& goal) const;

  const Graph& graph_;
  Intent intent_;
  std::span<const FirstHop> first_hops_;
  std::vector<Cost> weights_;
  std::vector<Goal> goals_;  ///< Those that have no solution yet.
  std::optional<SegmentSearch> search_;
  bool searches_everywhere_ = false;
  std::map<IpAddress, Solution> solutions_;
};

}  // namespace segue::srdb
