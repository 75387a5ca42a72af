// Compares the path solver with a brute-force search that tries every segment list and follows
// every ECMP branch of each list.

#include "control/srdb/solver.hpp"

#include <gtest/gtest.h>

#include "control/srdb/graph_builder.hpp"
#include "control/srdb/resolution.hpp"
#include "control/test/topology.hpp"

namespace segue::test {
namespace {

using namespace srdb;

constexpr Cost no_path = infinite_cost;

class BruteForce {
 public:
  using Hop = RandomNetwork::Hop;
  /// The cost of a list's worst ECMP branch, and the number of SIDs.
  using Score = std::pair<Cost, std::size_t>;

  BruteForce(const RandomNetwork& network, const Intent& intent)
      : network_(network), intent_(intent), best_(network.routers, {no_path, 0}) {
    for (unsigned from = 0; from < network.routers; ++from) {
      branches_.emplace_back(network.routers, std::pair(no_path, no_path));
      walk(from, from, 1U << from, 0, 0);
    }
    try_lists(0, 0, 0);
    for (const Hop& hop : network.hops) {
      if (hop.neighbor) try_lists(hop.to, cost(hop), 0);
    }
  }

  Score best(unsigned router) const { return best_[router]; }

  /// Returns the router at which the list ends, and the list's cost.
  std::pair<unsigned, Cost> simulate(const SegmentList& list) const {
    std::pair<unsigned, Cost> state{0, 0};
    if (list.first_hop) {
      const Hop& hop = *std::ranges::find(network_.hops, list.first_hop, &Hop::neighbor);
      state = {hop.to, cost(hop)};
    }
    for (const Segment& segment : list.segments) {
      const auto hop = std::ranges::find(network_.hops, segment.sid, &Hop::sid);
      const unsigned owner = hop != network_.hops.end() ? hop->from : segment.sid->octets.back();
      state = {owner, state.second + cost_between(state.first, owner)};
      if (hop != network_.hops.end()) state = {hop->to, state.second + cost(*hop)};
    }
    return state;
  }

 private:
  Cost cost(const Hop& hop) const {
    const std::uint32_t bits = hop.traits.affinity.words[0];
    const std::uint32_t any = intent_.include_any.words[0];
    const std::uint32_t all = intent_.include_all.words[0];
    const std::array is_barred{
        (bits & intent_.exclude_any.words[0]) != 0,
        any != 0 && (bits & any) == 0,
        (bits & all) != all,
        !intent_.excluded_srlgs.empty() && !hop.traits.srlgs.empty(),
        std::ranges::count(intent_.excluded_nodes, std::to_string(hop.to)) != 0,
        hop.from != 0 && network_.is_overloaded[hop.from],
        hop.to == 0};
    const std::array<Cost, 4> by_type{hop.igp, hop.traits.delay ? *hop.traits.delay : no_path,
                                      hop.traits.te_metric.value_or(hop.igp), 1};
    return std::ranges::count(is_barred, true) != 0 ? no_path : by_type[intent_.metric];
  }

  /// Follows every loop-free path from `root`, and fills in `branches_`.
  void walk(unsigned root, unsigned here, unsigned visited, Cost igp, Cost so_far) {
    auto& [least_igp, worst] = branches_[root][here];
    if (igp == least_igp) worst = std::max(worst, so_far);
    if (igp < least_igp) branches_[root][here] = {igp, so_far};
    if (here != root && network_.is_overloaded[here]) return;
    for (const Hop& hop : network_.hops) {
      if (hop.from == here && (visited >> hop.to & 1) == 0)
        walk(root, hop.to, visited | 1U << hop.to, igp + hop.igp,
             std::min(so_far + cost(hop), no_path));
    }
  }

  /// Returns the cost of the worst ECMP branch. The headend does not route to its own SIDs.
  Cost cost_between(unsigned from, unsigned to) const {
    return to == 0 ? no_path : branches_[from][to].second;
  }

  void try_lists(unsigned here, Cost so_far, std::size_t sids) {
    if (so_far >= no_path || so_far > intent_.max_metric.value_or(UINT32_MAX)) return;
    if (sids != 0) best_[here] = std::min(best_[here], Score{so_far, sids});
    if (sids == intent_.max_sids) return;
    for (unsigned next = 0; next < network_.routers; ++next) {
      if (network_.has_a_sid[next]) try_lists(next, so_far + cost_between(here, next), sids + 1);
    }
    for (const Hop& hop : network_.hops) {
      if (hop.sid) try_lists(hop.to, so_far + cost_between(here, hop.from) + cost(hop), sids + 1);
    }
  }

  const RandomNetwork& network_;
  const Intent& intent_;
  /// For each pair of routers: the IGP distance, and the worst cost among paths of that distance.
  std::vector<std::vector<std::pair<Cost, Cost>>> branches_;

  std::vector<Score> best_;
};

std::shared_ptr<Graph> graph_of(const RandomNetwork& network, std::size_t steps) {
  return finish(build_graph(network.records, {RandomNetwork::address(0)}), steps);
}

/// Builds the graph and runs the solver, both in slices of the given size.
Solutions solutions_of(const RandomNetwork& network, const Intent& intent,
                       const Endpoints& endpoints, std::size_t steps) {
  const std::shared_ptr<Graph> graph = graph_of(network, steps);
  std::vector<FirstHop> first_hops;
  for (const Edge& edge : graph->edges_from(graph->headends().at(0))) {
    for (const IpAddress& each : edge.neighbor_addresses()) first_hops.push_back({&edge, each});
  }
  Solutions solutions = finish(solve(*graph, intent, endpoints, first_hops), steps);
  EXPECT_EQ(solutions.size(), endpoints.size());
  return solutions;
}

/// Returns all routers if the seed is even, and otherwise about half of them.
Endpoints pick_endpoints(RandomNetwork& network, unsigned seed) {
  Endpoints endpoints;
  for (unsigned i = 1; i < network.routers; ++i) {
    if (seed % 2 == 0 || network.below(2) == 0) endpoints.insert(RandomNetwork::address(i));
  }
  return endpoints;
}

TEST(Solver, FindsTheCheapestListAndOfThoseTheShortest) {
  std::map<std::string, unsigned> seen;
  for (unsigned seed = 0; seed < 2000; ++seed) {
    RandomNetwork network(seed);
    const Intent intent = network.intent();
    const BruteForce reference(network, intent);
    const Endpoints endpoints = pick_endpoints(network, seed);

    for (const auto& [endpoint, solution] :
         solutions_of(network, intent, endpoints, 1 + seed % 50)) {
      SCOPED_TRACE(fmt::format("seed {}, to {}: {}", seed, endpoint,
                               solution ? "solved" : solution.error()));
      const unsigned router = endpoint.octets.back();
      const auto [cost, sids] = reference.best(router);
      ASSERT_EQ(solution.has_value(), cost != no_path);
      ++seen[solution ? fmt::format("{} SIDs", sids) : solution.error().substr(0, 9)];
      if (!solution) continue;
      seen["first hop"] += solution->first_hop ? 1 : 0;
      ASSERT_EQ(reference.simulate(*solution), std::pair(router, cost));
      ASSERT_EQ(solution->segments.size(), sids);
      ASSERT_EQ(std::ranges::count(solution->metrics,
                                   Metric{intent.metric, static_cast<std::uint32_t>(cost)}),
                1);
    }
  }
  for (const char* each : {"1 SIDs", "2 SIDs", "3 SIDs", "first hop", "no path m", "no list o",
                           "the least", "a path me"})
    EXPECT_GE(seen[each], 20U) << each;
}

TEST(Solver, TheSizeOfTheSlicesDoesNotChangeTheLists) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    RandomNetwork network(seed);
    const Intent intent = network.intent();
    const Endpoints endpoints = pick_endpoints(network, seed);
    ASSERT_TRUE(solutions_of(network, intent, endpoints, 1 + seed % 7) ==
                solutions_of(network, intent, endpoints, unlimited_steps))
        << "seed " << seed;
  }
}

TEST(Solver, TheEdgesThatAListTakesAreTheSameInSlicesAndReachItsEndpoint) {
  unsigned followed = 0;
  for (unsigned seed = 0; seed < 200; ++seed) {
    RandomNetwork network(seed);
    const std::shared_ptr<Graph> graph = graph_of(network, unlimited_steps);
    const Endpoints endpoints = pick_endpoints(network, seed);
    for (const auto& [endpoint, list] :
         solutions_of(network, {.metric = 1}, endpoints, unlimited_steps)) {
      if (!list) continue;
      const std::vector<const Edge*> edges = finish(edges_taken(*list, *graph), 1);
      ASSERT_EQ(edges, finish(edges_taken(*list, *graph))) << "seed " << seed;
      ASSERT_NE(std::ranges::count(edges, graph->owners_of(endpoint).at(0), &Edge::to), 0);
      ++followed;
    }
  }
  EXPECT_GE(followed, 200U);
}

}  // namespace
}  // namespace segue::test
