// Compares the path solver with a brute-force search that tries every segment list and follows
// every ECMP branch of each list.

#include "control/srdb/solver.hpp"

#include <gtest/gtest.h>

#include <random>

#include "lib/test/support.hpp"

namespace segue::test {
namespace {

using namespace srdb;

constexpr Cost no_path = infinite_cost;

/// A small random network, held both as plain tables (for BruteForce) and as topology records (for
/// the solver). Router 0 is the headend.
struct RandomNetwork {
  struct Hop {
    unsigned from;
    unsigned to;
    Cost igp;
    LinkTraits traits;
    std::optional<Sid> sid;
    std::optional<IpAddress> neighbor;  ///< Set if the headend can send directly on this hop.
  };

  explicit RandomNetwork(unsigned seed) : random(seed), routers(4 + below(4)) {
    for (unsigned i = 0; i < routers; ++i) {
      is_overloaded.push_back(below(9) == 0);
      has_a_sid.push_back(below(7) != 0);
      add(NodeRecord{.id = id(i), .router_ids = {address(i)}, .is_overloaded = is_overloaded[i]});
      if (has_a_sid[i]) add(SidRecord{id(i), {node_sid(i), {1}}});
    }
    // A chain of routers with parallel links needs long segment lists.
    const bool is_a_chain = below(2) == 0;
    for (unsigned i = is_a_chain ? 2 * routers : routers + below(routers + 2); i-- > 0;) {
      const unsigned a = is_a_chain ? i % (routers - 1) : below(routers);
      const unsigned b = is_a_chain ? a + 1 : (a + 1 + below(routers - 1)) % routers;
      add_link(a, b);
      add_link(b, a);
    }
    if (below(3) == 0) add_a_lan();
    // This extra router has only one-way links, so the solver must not use it as a shortcut.
    add(LinkRecord{.from = id(0), .to = id(routers), .igp_metric = 1});
    add(LinkRecord{.from = id(routers), .to = id(routers - 1), .igp_metric = 1});
  }

  unsigned below(std::size_t count) { return static_cast<unsigned>(random() % count); }
  static NodeId id(unsigned router) { return {"test", std::to_string(router)}; }
  static IpAddress address(unsigned router) { return ip(fmt::format("2001:db8::1:{}", router)); }
  static Sid node_sid(unsigned router) { return sid(fmt::format("2001:db8::2:{}", router)); }
  void add(TopologyRecord each) {
    records.push_back(std::make_shared<const TopologyRecord>(std::move(each)));
  }

  LinkRecord link_from(unsigned from) {
    LinkRecord link{.from = id(from), .igp_metric = 1 + below(3)};
    if (below(2) == 0) link.traits.te_metric = below(4);
    if (below(10) != 0) link.traits.delay = below(6);
    link.traits.affinity.words[0] = below(8) | below(8);
    if (below(5) == 0) link.traits.srlgs = {7};
    return link;
  }

  Hop& add_hop(LinkRecord& link, unsigned from, unsigned to, const std::string& neighbor) {
    Hop& hop = hops.emplace_back(Hop{from, to, link.igp_metric.value(), link.traits, {}, {}});
    if (below(5) != 0) hop.sid = sid(fmt::format("2001:db8::3:{}", hops.size()));
    if (hop.sid) link.sids.push_back({.sid = *hop.sid, .neighbor = neighbor});
    return hop;
  }

  void add_link(unsigned from, unsigned to) {
    LinkRecord link = link_from(from);
    link.to = id(to);
    Hop& hop = add_hop(link, from, to, "");
    if (from == 0 && below(3) != 0)
      link.remote_addresses = {*(hop.neighbor = ip(fmt::format("2001:db8::4:{}", hops.size())))};
    add(link);
  }

  void add_a_lan() {
    const NodeId lan{"test", "lan", true};
    for (unsigned from = routers - 3; from < routers; ++from) {
      LinkRecord link = link_from(from);
      link.to = lan;
      link.traits.srlgs.clear();
      for (unsigned to = routers - 3; to < routers; ++to) {
        if (to != from) add_hop(link, from, to, id(to).router);
      }
      add(link);
      add(LinkRecord{.from = lan, .to = id(from), .igp_metric = 0});
    }
  }

  Intent intent() {
    Intent wanted{.metric = static_cast<std::uint8_t>(below(4)),
                  .max_sids = static_cast<std::uint8_t>(1 + below(3))};
    for (Affinity* each : {&wanted.exclude_any, &wanted.include_any, &wanted.include_all}) {
      if (below(8) == 0) each->words[0] = 1 + below(4);
    }
    if (below(4) == 0) wanted.excluded_srlgs = {7};
    if (below(5) == 0) wanted.excluded_nodes = {id(1 + below(routers - 1)).router};
    if (below(5) == 0) wanted.max_metric = below(8);
    return wanted;
  }

  std::mt19937 random;
  unsigned routers;
  std::vector<bool> is_overloaded;
  std::vector<bool> has_a_sid;
  std::vector<Hop> hops;
  RecordList records;
};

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

/// Runs the solver. The seed picks the endpoints and the size of each slice of work.
std::map<IpAddress, Solution> solve(RandomNetwork& network, const Intent& intent, unsigned seed) {
  const Graph graph(network.records, std::array{RandomNetwork::address(0)});
  std::vector<FirstHop> first_hops;
  for (const Edge& edge : graph.edges_from(graph.headends().at(0))) {
    for (const IpAddress& each : edge.neighbor_addresses()) first_hops.push_back({&edge, each});
  }
  std::vector<IpAddress> endpoints;
  for (unsigned i = 1; i < network.routers; ++i) {
    if (seed % 2 == 0 || network.below(2) == 0) endpoints.push_back(RandomNetwork::address(i));
  }
  Solver solver(graph, intent, endpoints, first_hops);
  for (bool is_done = false; !is_done;) {
    Budget budget(1 + seed % 50);
    is_done = solver.work(budget);
  }

  EXPECT_EQ(solver.solutions().size(), endpoints.size());
  return solver.solutions();
}

TEST(Solver, FindsTheCheapestListAndOfThoseTheShortest) {
  std::map<std::string, unsigned> seen;
  for (unsigned seed = 0; seed < 2000; ++seed) {
    RandomNetwork network(seed);
    const Intent intent = network.intent();
    const BruteForce reference(network, intent);

    for (const auto& [endpoint, solution] : solve(network, intent, seed)) {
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

}  // namespace
}  // namespace segue::test
