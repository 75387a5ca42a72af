#include "control/srdb/segment_search.hpp"

#include <algorithm>

#include "control/srdb/resolution.hpp"
#include "control/srdb/steps.hpp"

namespace segue::srdb {

void EcmpSpf::start(Vertex root) {
  root_ = root;
  reached_.clear();
  states_[root] = {0, ++run_, true};
  worst_[root] = {};
  heap_.clear();
  heap_.push(0, root);
  allowed_in_heap_ = 1;
}

std::size_t EcmpSpf::settle_next() {
  const auto [distance, node] = heap_.pop();
  const State state = states_[node];
  if (distance != state.distance) return steps::settle(0);
  if (state.is_allowed) {
    --allowed_in_heap_;
    reached_.push_back(node);
  }
  if (node != root_ && graph_.nodes()[node].is_overloaded) return steps::settle(0);
  const std::span<const Arc> arcs = graph_.arcs_from(node);
  for (const Arc& arc : arcs) {
    const State& far = states_[arc.to];
    if (far.run != run_ || distance + arc.igp_metric <= far.distance)
      add_branch(arc, distance + arc.igp_metric, state.is_allowed);
  }
  return steps::settle(arcs.size());
}

/// The branch is at least as short as every branch to the same node that was found before.
void EcmpSpf::add_branch(const Arc& arc, Cost distance, bool is_near_allowed) {
  State& far = states_[arc.to];
  const bool is_known = far.run == run_;
  allowed_in_heap_ -= is_known && far.is_allowed ? 1 : 0;
  const bool is_shorter = !is_known || distance < far.distance;
  if (is_shorter) {
    far = {distance, run_, true};
    heap_.push(distance, arc.to);
  }
  far.is_allowed &= is_near_allowed && weights_[graph_.index_of(arc)] != infinite_cost;
  if (!far.is_allowed) return;
  ++allowed_in_heap_;
  const Edge& edge = graph_.edges()[graph_.index_of(arc)];
  Totals& worst = worst_[arc.to];
  if (is_shorter) worst = {};
  std::ranges::transform(worst, worst_[edge.from] + edge.metrics, worst.begin(), std::ranges::max);
}

SegmentSearch::SegmentSearch(const Graph& graph, Weights weights, std::uint8_t metric,
                             std::span<const FirstHop> first_hops)
    : graph_(graph),
      weights_(std::move(weights)),
      metric_(metric),
      spf_(graph, weights_),
      best_(graph.nodes().size()),
      arrivals_(graph.nodes().size()) {
  // The headend's label comes first and wins ties, so a list is tied to one neighbor only if that
  // lowers its cost or saves a SID.
  for (const Vertex headend : graph.headends()) labels_.push_back({.totals = {}, .node = headend});
  for (const FirstHop& hop : first_hops) {
    if (weights_[graph.index_of(*hop.edge)] != infinite_cost)
      labels_.push_back({.totals = hop.edge->metrics, .node = hop.edge->to, .first_hop = &hop});
  }
  for (LabelId id = 1; id < labels_.size(); ++id) frontier_.push_back(id);
}

Task<> SegmentSearch::run_round() {
  for (const LabelId id : frontier_) {
    spf_.start(labels_[id].node);
    while (!spf_.is_done()) co_await Spend(spf_.settle_next());
    note_arrivals(id);
    co_await Spend(steps::scan(spf_.reached().size()));
  }
  co_await close_round();
}

void SegmentSearch::note_arrivals(LabelId id) {
  const Label& label = labels_[id];
  for (const Vertex node : spf_.reached()) {
    const Totals totals = label.totals + spf_.worst(node);
    Arrival& arrival = arrivals_[node];
    if (totals[metric_] >= arrival.totals[metric_] || graph_.nodes()[node].is_headend) continue;
    if (!arrival.is_new) arrived_.push_back(node);
    arrival = {totals, id, true};
  }
}

Task<> SegmentSearch::close_round() {
  std::ranges::sort(arrived_);
  co_await Spend(arrived_.size());
  const auto first_new = static_cast<LabelId>(labels_.size());
  // At equal cost an End SID beats an End.X SID, since it uses ECMP and survives a link failure.
  for (const Vertex node : arrived_) {
    add_if_cheaper(node, arrivals_[node].totals, arrivals_[node].after,
                   graph_.nodes()[node].end_sid);
    arrivals_[node].is_new = false;
    co_await Spend(1);
  }
  for (const Vertex node : arrived_) {
    add_adjacency_labels(node);
    co_await Spend(1 + graph_.edges_from(node).size());
  }

  frontier_.clear();
  std::ranges::copy_if(best_, std::back_inserter(frontier_),
                       [&](LabelId id) { return id >= first_new; });
  arrived_.clear();
  ++rounds_;
  co_await Spend(steps::scan(best_.size()));
}

void SegmentSearch::add_adjacency_labels(Vertex node) {
  const Arrival& arrival = arrivals_[node];
  for (const Edge& edge : graph_.edges_from(node)) {
    if (weights_[graph_.index_of(edge)] != infinite_cost)
      add_if_cheaper(edge.to, arrival.totals + edge.metrics, arrival.after, edge.sid);
  }
}

void SegmentSearch::add_if_cheaper(Vertex node, const Totals& totals, LabelId parent,
                                   const AdvertisedSid* sid) {
  if (sid == nullptr || totals[metric_] >= found(node).cost) return;
  best_[node] = static_cast<LabelId>(labels_.size());
  labels_.push_back({totals, node, parent, static_cast<std::uint8_t>(rounds_ + 1), sid});
}

SegmentSearch::Found SegmentSearch::found(Vertex node) const {
  const Label& label = labels_[best_[node]];
  return {label.totals[metric_], label.sids};
}

SegmentList SegmentSearch::list_to(Vertex node) const {
  const Label* label = &labels_[best_[node]];
  SegmentList list;
  for (std::uint8_t type = 0; type < Intent::metric_types; ++type) {
    if (const Cost total = label->totals[type]; total != infinite_cost)
      list.metrics.push_back({type, static_cast<std::uint32_t>(std::min<Cost>(total, UINT32_MAX))});
  }
  for (; label->sid != nullptr; label = &labels_[label->parent])
    assign_sid(*label->sid, *list.segments.emplace(list.segments.begin()));
  if (label->first_hop != nullptr) list.first_hop = label->first_hop->neighbor;
  return list;
}

}  // namespace segue::srdb
