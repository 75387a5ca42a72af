#include "control/srdb/segment_search.hpp"

#include <algorithm>

#include "control/srdb/resolution.hpp"

namespace segue::srdb {

std::span<const std::pair<Vertex, Totals>> EcmpSpf::from(Vertex root, std::span<const Cost> weights,
                                                         Budget& budget) {
  reached_.clear();
  states_[root] = {0, ++run_, true, {}};
  heap_ = {{0, root}};
  for (allowed_in_heap_ = 1; allowed_in_heap_ != 0; budget.spend()) {
    std::ranges::pop_heap(heap_, std::greater{});
    const auto [distance, node] = heap_.back();
    heap_.pop_back();
    const State& state = states_[node];
    if (distance != state.distance) continue;
    if (state.is_allowed) {
      --allowed_in_heap_;
      reached_.emplace_back(node, state.worst);
    }
    if (node != root && graph_.nodes()[node].is_overloaded) continue;
    for (const Edge& edge : graph_.edges_from(node))
      relax(edge, state, state.is_allowed && weights[graph_.index_of(edge)] != infinite_cost);
  }
  return reached_;
}

void EcmpSpf::relax(const Edge& edge, const State& near, bool is_allowed) {
  State& far = states_[edge.to];
  const Cost distance = near.distance + edge.metrics[Metric::igp];
  const bool is_known = far.run == run_;
  if (is_known && distance > far.distance) return;
  allowed_in_heap_ -= is_known && far.is_allowed ? 1 : 0;
  if (!is_known || distance < far.distance) {
    far = {distance, run_, true, {}};
    heap_.emplace_back(distance, edge.to);
    std::ranges::push_heap(heap_, std::greater{});
  }
  far.is_allowed &= is_allowed;
  if (!far.is_allowed) return;
  ++allowed_in_heap_;
  std::ranges::transform(far.worst, near.worst + edge.metrics, far.worst.begin(), std::ranges::max);
}

SegmentSearch::SegmentSearch(const Graph& graph, std::vector<Cost> weights, std::uint8_t metric,
                             std::span<const FirstHop> first_hops)
    : graph_(graph),
      weights_(std::move(weights)),
      metric_(metric),
      spf_(graph),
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

bool SegmentSearch::advance(Budget& budget) {
  while (extended_ < frontier_.size()) {
    if (budget.is_spent()) return false;
    extend(frontier_[extended_++], budget);
  }
  close_round(budget);
  return true;
}

void SegmentSearch::extend(LabelId id, Budget& budget) {
  const Label& label = labels_[id];
  for (const auto& [node, worst] : spf_.from(label.node, weights_, budget)) {
    const Totals totals = label.totals + worst;
    if (totals[metric_] >= arrivals_[node].totals[metric_] || graph_.nodes()[node].is_headend)
      continue;
    arrivals_[node] = {totals, id};
    arrived_.push_back(node);
  }
}

void SegmentSearch::close_round(Budget& budget) {
  std::ranges::sort(arrived_);
  arrived_.erase(std::unique(arrived_.begin(), arrived_.end()), arrived_.end());
  budget.spend(arrived_.size() + 1);
  const auto first_new = static_cast<LabelId>(labels_.size());
  // At equal cost an End SID beats an End.X SID, since it uses ECMP and survives a link failure.
  for (const Vertex node : arrived_)
    add_if_cheaper(node, arrivals_[node].totals, arrivals_[node].after,
                   graph_.nodes()[node].end_sid);
  for (const Vertex node : arrived_) {
    for (const Edge& edge : graph_.edges_from(node)) {
      if (weights_[graph_.index_of(edge)] != infinite_cost)
        add_if_cheaper(edge.to, arrivals_[node].totals + edge.metrics, arrivals_[node].after,
                       edge.sid);
    }
  }

  frontier_.clear();
  std::ranges::copy_if(best_, std::back_inserter(frontier_),
                       [&](LabelId id) { return id >= first_new; });
  arrived_.clear();
  extended_ = 0;
  ++rounds_;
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
