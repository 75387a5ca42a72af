#include "control/srdb/solver.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::srdb {
namespace {

std::vector<bool> find_excluded(const Graph& graph, const Intent& intent) {
  std::vector<bool> is_excluded(graph.nodes().size());
  for (const std::string& text : intent.excluded_nodes) {
    if (const auto address = IpAddress::parse(text)) {
      for (const Vertex node : graph.owners_of(*address)) is_excluded[node] = true;
    }
    for (Vertex node = 0; node < is_excluded.size(); ++node) {
      if (graph.nodes()[node].name() == text || graph.nodes()[node].id->router == text)
        is_excluded[node] = true;
    }
  }
  return is_excluded;
}

bool has_excluded_srlg(const LinkRecord* link, const Intent& intent) {
  return link != nullptr && std::ranges::any_of(link->traits.srlgs, [&](std::uint32_t group) {
           return std::ranges::binary_search(intent.excluded_srlgs, group);
         });
}

}  // namespace

Solver::Solver(const Graph& graph, Intent intent, std::span<const IpAddress> endpoints,
               std::span<const FirstHop> first_hops)
    : graph_(graph), intent_(std::move(intent)), first_hops_(first_hops) {
  for (const IpAddress& endpoint : endpoints)
    goals_.push_back({endpoint, graph.owners_of(endpoint)});
  for (const Vertex headend : graph.headends()) {
    const SidDepths& depths = graph.nodes()[headend].record->depths;
    if (const auto depth = depths.find(encapsulation_depth);
        depth != depths.end() && depth->second != 0)
      intent_.max_sids = std::min(intent_.max_sids, depth->second);
  }
}

void Solver::weigh_edges() {
  std::vector<bool> may_not_send = find_excluded(graph_, intent_);
  std::vector<bool> may_not_receive = may_not_send;
  for (Vertex vertex = 0; const Node& node : graph_.nodes()) {
    if (node.is_headend) may_not_receive[vertex] = true;
    if (node.is_overloaded && !node.is_headend) may_not_send[vertex] = true;
    ++vertex;
  }
  const bool has_affinities = !intent_.exclude_any.is_empty() || !intent_.include_any.is_empty() ||
                              !intent_.include_all.is_empty();
  const bool excludes_srlgs = !intent_.excluded_srlgs.empty();
  weights_.reserve(graph_.edges().size());
  for (const Edge& edge : graph_.edges()) {
    const bool is_excluded = may_not_send[edge.from] || may_not_receive[edge.to] ||
                             (has_affinities && !intent_.admits(edge.link->traits.affinity)) ||
                             (excludes_srlgs && (has_excluded_srlg(edge.link, intent_) ||
                                                 has_excluded_srlg(edge.across_lan, intent_)));
    weights_.push_back(is_excluded ? infinite_cost : edge.metrics[intent_.metric]);
  }
}

void Solver::begin(Budget& budget) {
  weigh_edges();
  const std::vector<Cost> distances = graph_.paths().distances(graph_.headends(), weights_);
  budget.spend(2 * distances.size());
  std::vector<Vertex> nodes;
  std::erase_if(goals_, [&](Goal& goal) {
    for (const Vertex node : goal.nodes) goal.least = std::min(goal.least, distances[node]);
    const auto reason = why_unsolvable(goal);
    if (reason) solutions_.emplace(goal.endpoint, tl::unexpected(*reason));
    if (!reason) nodes.insert(nodes.end(), goal.nodes.begin(), goal.nodes.end());
    return reason.has_value();
  });
  search_.emplace(graph_, graph_.paths().towards(nodes, distances, weights_), intent_.metric,
                  first_hops_);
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

bool Solver::work(Budget& budget) {
  if (!search_) begin(budget);
  while (!goals_.empty()) {
    if (!search_->advance(budget)) return false;
    const bool is_over = search_->is_exhausted() || search_->rounds() == intent_.max_sids;
    std::erase_if(goals_, [&](const Goal& goal) {
      const bool is_settled =
          search_->found(best_node(goal)).cost == goal.least || (is_over && searches_everywhere_);
      if (is_settled) solutions_.emplace(goal.endpoint, solution_for(goal));
      return is_settled;
    });
    if (is_over && !goals_.empty()) {
      searches_everywhere_ = true;
      search_.emplace(graph_, std::move(weights_), intent_.metric, first_hops_);
    }
  }
  return true;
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

}  // namespace segue::srdb
