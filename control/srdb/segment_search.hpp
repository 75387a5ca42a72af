// Finds the segment lists from the headend to all nodes at once, adding one SID in each round.
//
// A SID takes packets along every IGP shortest path (ECMP) to its node, and an End.X SID then takes
// them over one more link. So a list has the cost of its worst branch, and is ruled out if any
// branch uses an excluded edge. Round n extends the lists that round n - 1 improved, and keeps a
// new list only if it costs less than every earlier list to that node. The result for each node is
// the cheapest list, and among equally cheap lists the one with the fewest SIDs.
#pragma once

#include <deque>

#include "control/srdb/shortest_paths.hpp"

namespace segue::srdb {

/// One of the headend's own edges, and the address of the neighbor at its far end.
struct FirstHop {
  const Edge* edge = nullptr;
  IpAddress neighbor;
};

/// Dijkstra's algorithm on IGP metrics, which also finds the worst of each node's equal-cost
/// branches. It stops when every remaining node lies behind an excluded edge, usually within a few
/// hops. So that such a run stays short, it does not start by resetting every node.
class EcmpSpf {
 public:
  /// The excluded edges are those whose weight is `infinite_cost`.
  EcmpSpf(const Graph& graph, std::span<const Cost> weights)
      : graph_(graph),
        weights_(weights),
        states_(graph.nodes().size()),
        worst_(graph.nodes().size()) {}

  void start(Vertex root);
  bool is_done() const { return allowed_in_heap_ == 0; }

  /// Settles the nearest node, and returns the steps that this took.
  std::size_t settle_next();

  /// The settled nodes whose shortest paths from the root all avoid the excluded edges.
  std::span<const Vertex> reached() const { return reached_; }

  /// The metrics of the worst branch to a node that is in reached().
  const Totals& worst(Vertex node) const { return worst_[node]; }

 private:
  struct State {
    Cost distance = 0;
    std::uint32_t run = 0;
    bool is_allowed = false;  ///< No branch found so far uses an excluded edge.
  };

  void add_branch(const Arc& arc, Cost distance, bool is_near_allowed);

  const Graph& graph_;
  std::span<const Cost> weights_;
  std::vector<State> states_;
  std::vector<Totals> worst_;  ///< By node. It is kept up to date only while the node `is_allowed`.
  TentativeNodes heap_;
  std::vector<Vertex> reached_;
  Vertex root_ = 0;
  std::uint32_t run_ = 0;
  std::size_t allowed_in_heap_ = 0;  ///< The number of nodes in the heap that are `is_allowed`.
};

class SegmentSearch : Pinned {
 public:
  struct Found {
    Cost cost = infinite_cost;
    std::uint8_t sids = 0;

    friend auto operator<=>(const Found&, const Found&) = default;
  };

  /// Minimizes the metric of the given type, over the edges whose weight is not `infinite_cost`.
  SegmentSearch(const Graph& graph, Weights weights, std::uint8_t metric,
                std::span<const FirstHop> first_hops);

  Task<> run_round();

  unsigned rounds() const { return rounds_; }
  bool is_exhausted() const { return frontier_.empty(); }

  Found found(Vertex node) const;

  /// found() must have a finite cost for the node.
  SegmentList list_to(Vertex node) const;

 private:
  using LabelId = std::uint32_t;

  /// A segment list, stored as its last SID and the label of the list without that SID.
  struct Label {
    Totals totals{{infinite_cost, infinite_cost, infinite_cost, infinite_cost}};
    Vertex node = 0;
    LabelId parent = 0;
    std::uint8_t sids = 0;
    const AdvertisedSid* sid = nullptr;
    const FirstHop* first_hop = nullptr;  ///< Set only in a label that has no SID yet.
  };

  /// The cheapest known path to a node: the list `after`, and then IGP forwarding to the node.
  struct Arrival {
    Totals totals{{infinite_cost, infinite_cost, infinite_cost, infinite_cost}};
    LabelId after = 0;
    bool is_new = false;  ///< The node is in `arrived_`.
  };

  void note_arrivals(LabelId id);
  Task<> close_round();
  void add_adjacency_labels(Vertex node);
  void add_if_cheaper(Vertex node, const Totals& totals, LabelId parent, const AdvertisedSid* sid);

  const Graph& graph_;
  Weights weights_;
  std::uint8_t metric_;
  EcmpSpf spf_;
  std::deque<Label> labels_{1};  ///< Label 0 stands for "no list".
  std::vector<LabelId> best_;    ///< By node.
  std::vector<Arrival> arrivals_;
  std::vector<Vertex> arrived_;  ///< The nodes whose arrival has improved in this round.
  std::vector<LabelId> frontier_;
  unsigned rounds_ = 0;
};

}  // namespace segue::srdb
