// Finds the segment lists from the headend to all nodes at once, a SID at a time.
//
// A SID takes packets along every IGP shortest path to its node, and an End.X SID then over one
// more link. So a list costs what its worst branch does, and is barred if any branch is. Round n
// extends the lists that round n - 1 improved, and keeps a new one only if it costs less than all
// before it. What is left for each node is the cheapest list, and of those the shortest.
#pragma once

#include "control/srdb/graph.hpp"

namespace segue::srdb {

/// An edge of the headend's own, and the neighbor to which packets can be sent for it.
struct FirstHop {
  const Edge* edge = nullptr;
  IpAddress neighbor;
};

/// Dijkstra's algorithm on IGP metrics, which also finds the worst of each node's equal-cost
/// branches. It stops once all that is left is barred. That is mostly within a few hops, which is
/// why it does not use the library's, whose every run starts with a pass over all nodes.
class Spread {
 public:
  explicit Spread(const Graph& graph) : graph_(graph), states_(graph.nodes().size()) {}

  /// The nodes of which no branch from the root has a barred edge. It spends the budget.
  std::span<const std::pair<Vertex, Totals>> from(Vertex root, std::span<const Cost> weights,
                                                  Budget& budget);

 private:
  struct State {
    Cost distance = 0;
    std::uint32_t run = 0;
    bool is_open = false;  ///< No branch that has been found is barred.
    Totals worst{};
  };

  void relax(const Edge& edge, const State& near, bool is_open);

  const Graph& graph_;
  std::vector<State> states_;
  std::vector<std::pair<Cost, Vertex>> heap_;
  std::vector<std::pair<Vertex, Totals>> reached_;
  std::uint32_t run_ = 0;
  std::size_t open_ = 0;  ///< In the heap.
};

class SegmentSearch {
 public:
  struct Found {
    Cost cost = barred;
    std::uint8_t sids = 0;

    friend auto operator<=>(const Found&, const Found&) = default;
  };

  /// It uses the edges that `weights` does not bar, and minimizes the metric of that type.
  SegmentSearch(const Graph& graph, std::vector<Cost> weights, std::uint8_t metric,
                std::span<const FirstHop> first_hops);

  /// Goes on with the next round. True if that is complete.
  bool advance(Budget& budget);

  unsigned rounds() const { return rounds_; }
  bool is_exhausted() const { return frontier_.empty(); }

  Found found(Vertex node) const;

  /// The node must have been found.
  SegmentList list_to(Vertex node) const;

 private:
  using LabelId = std::uint32_t;

  /// A list, by its last SID and the list before that.
  struct Label {
    Totals totals{{barred, barred, barred, barred}};
    Vertex node = 0;
    LabelId parent = 0;
    std::uint8_t sids = 0;
    const AdvertisedSid* sid = nullptr;
    const FirstHop* first_hop = nullptr;  ///< Only where there is no SID yet.
  };

  /// The best way so far for a packet to come to a node before its next SID acts.
  struct Arrival {
    Totals totals{{barred, barred, barred, barred}};
    LabelId after = 0;
  };

  void extend(LabelId id, Budget& budget);
  void close_round(Budget& budget);
  void offer(Vertex node, const Totals& totals, LabelId parent, const AdvertisedSid* sid);

  const Graph& graph_;
  std::vector<Cost> weights_;
  std::uint8_t metric_;
  Spread spread_;
  std::vector<Label> labels_{1};  ///< The first stands for none.
  std::vector<LabelId> best_;     ///< By node.
  std::vector<Arrival> arrivals_;
  std::vector<Vertex> arrived_;  ///< In this round.
  std::vector<LabelId> frontier_;
  std::size_t extended_ = 0;
  unsigned rounds_ = 0;
};

}  // namespace segue::srdb
