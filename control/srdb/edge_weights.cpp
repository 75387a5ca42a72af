#include "control/srdb/edge_weights.hpp"

#include <algorithm>

#include "control/srdb/steps.hpp"

namespace segue::srdb {
namespace {

/// The constraints of an intent that concern a link's own attributes.
class LinkConstraints {
 public:
  explicit LinkConstraints(const Intent& intent)
      : intent_(intent),
        has_affinities_(!intent.exclude_any.is_empty() || !intent.include_any.is_empty() ||
                        !intent.include_all.is_empty()) {}

  /// If there are no constraints, admits() does not read the link's record, and so is much quicker.
  bool is_empty() const { return !has_affinities_ && intent_.excluded_srlgs.empty(); }

  bool admits(const Edge& edge) const {
    if (has_affinities_ && !intent_.admits(edge.link->traits.affinity)) return false;
    return intent_.excluded_srlgs.empty() ||
           (!has_excluded_srlg(edge.link) && !has_excluded_srlg(edge.across_lan));
  }

 private:
  bool has_excluded_srlg(const LinkRecord* link) const {
    return link != nullptr && std::ranges::any_of(link->traits.srlgs, [&](std::uint32_t group) {
             return std::ranges::binary_search(intent_.excluded_srlgs, group);
           });
  }

  const Intent& intent_;
  bool has_affinities_;
};

Task<std::vector<bool>> find_excluded(const Graph& graph, const Intent& intent) {
  std::vector<bool> is_excluded(graph.nodes().size());
  for (const std::string& text : intent.excluded_nodes) {
    if (const auto address = IpAddress::parse(text)) {
      for (const Vertex node : graph.owners_of(*address)) is_excluded[node] = true;
    }
    for (Vertex node = 0; node < is_excluded.size(); ++node) {
      if (graph.nodes()[node].name() == text || graph.nodes()[node].id->router == text)
        is_excluded[node] = true;
      co_await Spend(2);
    }
  }
  co_return is_excluded;
}

/// Returns a weight for each edge: `weigh(edge)` if `may_send(edge.from)`, or else `infinite_cost`.
template <typename MaySend, typename Weigh>
Task<Weights> weigh_each(const Graph& graph, const MaySend& may_send, const Weigh& weigh,
                         bool reads_records) {
  Weights weights;
  weights.reserve(graph.edges().size());
  for (Vertex node = 0; node < graph.nodes().size(); ++node) {
    const std::span<const Edge> edges = graph.edges_from(node);
    weights.insert(weights.end(), edges.size(), infinite_cost);
    if (may_send(node)) std::ranges::transform(edges, weights.end() - std::ssize(edges), weigh);
    co_await Spend(reads_records ? 1 + edges.size() : steps::scan(edges.size()));
  }
  co_return weights;
}

}  // namespace

Task<Weights> weigh_edges(const Graph& graph, const Intent& intent) {
  const std::vector<bool> is_excluded = co_await find_excluded(graph, intent);
  std::vector<bool> may_not_receive = is_excluded;
  for (const Vertex headend : graph.headends()) may_not_receive[headend] = true;
  const LinkConstraints constraints(intent);

  const auto may_send = [&](Vertex vertex) {
    const Node& node = graph.nodes()[vertex];
    return !is_excluded[vertex] && (!node.is_overloaded || node.is_headend);
  };
  const auto weigh = [&](const Edge& edge) {
    return may_not_receive[edge.to] || !constraints.admits(edge) ? infinite_cost
                                                                 : edge.metrics[intent.metric];
  };
  co_return co_await weigh_each(graph, may_send, weigh, !constraints.is_empty());
}

Task<Weights> weigh_edges_as_igp(const Graph& graph, std::span<const Vertex> roots) {
  const auto may_send = [&](Vertex node) {
    return !graph.nodes()[node].is_overloaded || std::ranges::count(roots, node) != 0;
  };
  const auto weigh = [](const Edge& edge) { return edge.metrics[Metric::igp]; };
  co_return co_await weigh_each(graph, may_send, weigh, false);
}

}  // namespace segue::srdb
