// What a headend should do, worked out from scratch for each question, by recursion and search.
// It shares no code with the product but the types of its input.
#pragma once

#include <set>

#include "tests/headend/fixture.hpp"

namespace segue::test {

struct Reference {
  using Outcomes = std::set<std::string>;

  struct Path {
    CandidatePath content;
    std::uint32_t local_pref = 100;
  };

  struct Route {
    IpAddress next_hop;
    std::vector<RouteColor> colors{};  ///< The highest first.
    std::optional<Sid> service_sid{};
    std::uint32_t local_pref = 100;

    Prefix goal() const { return Prefix::of(service_sid ? service_sid->address() : next_hop, 32); }
  };

  /// The valid path, with the distinguisher that it came under.
  struct Active {
    std::uint32_t distinguisher = 0;
    const CandidatePath* path = nullptr;
  };

  /// A policy's paths, the most preferred first. The lower peer has the lower router id.
  std::vector<Active> candidates(const PolicyKey& policy) const {
    std::vector<std::pair<std::tuple<int, int, int>, Active>> ranked;
    for (const auto& [nlri, offers] : paths) {
      if (nlri.policy != policy || offers.empty()) continue;
      const auto best = std::ranges::max_element(
          offers, {}, [](const auto& offer) { return offer.second.local_pref; });
      const CandidatePath& path = best->second.content;
      ranked.push_back(
          {{-static_cast<int>(path.preference), best->first, -static_cast<int>(nlri.distinguisher)},
           {nlri.distinguisher, &path}});
    }
    std::ranges::sort(ranked, {}, [](const auto& each) { return each.first; });
    std::vector<Active> all;
    all.reserve(ranked.size());
    for (const auto& each : ranked) all.push_back(each.second);
    return all;
  }

  static Prefix first_hop(const SegmentList& list) {
    return Prefix::of(must(list.segments[0].sid).address(), 32);
  }
  bool is_valid(const SegmentList& list) const {
    return list.weight != Weight{0} && underlay.contains(first_hop(list));
  }

  /// Whether a path has a valid list, or a constituent that passes.
  bool has_branch(const PolicyKey& policy, const CandidatePath& path, auto passes) const {
    return std::ranges::any_of(path.segment_lists,
                               [&](const SegmentList& list) { return is_valid(list); }) ||
           std::ranges::any_of(path.constituents, [&](const Constituent& each) {
             return passes(PolicyKey{policy.endpoint, each.color});
           });
  }

  Active first_with_branch(const PolicyKey& policy, auto passes) const {
    for (const Active& each : candidates(policy)) {
      if (has_branch(policy, *each.path, passes)) return each;
    }
    return {};
  }

  bool has_lists_within(const PolicyKey& policy, unsigned levels) const {
    return first_with_branch(policy, [&](const PolicyKey& child) {
             return levels > 0 && has_lists_within(child, levels - 1);
           }).path != nullptr;
  }

  bool fits(const PolicyKey& policy, unsigned levels) const {
    const auto counts = [&](const PolicyKey& child) {
      return has_lists_within(child, max_depth - 1);
    };
    const CandidatePath* path = first_with_branch(policy, counts).path;
    return path != nullptr && std::ranges::all_of(path->constituents, [&](const Constituent& each) {
             const PolicyKey child{policy.endpoint, each.color};
             return !counts(child) || (levels > 0 && fits(child, levels - 1));
           });
  }

  bool is_usable(const PolicyKey& child) const { return fits(child, max_depth - 1); }
  Active active(const PolicyKey& policy) const {
    return first_with_branch(policy, [&](const PolicyKey& child) { return is_usable(child); });
  }

  bool attracts(const PolicyKey& policy) const {
    return active(policy).path != nullptr ||
           std::ranges::any_of(candidates(policy),
                               [](const Active& each) { return !each.path->binding_sids.empty(); });
  }

  std::optional<std::uint32_t> metric(const PolicyKey& policy) const {
    std::optional<std::uint32_t> greatest;
    const CandidatePath* path = active(policy).path;
    if (path == nullptr) return greatest;
    for (const SegmentList& list : path->segment_lists) {
      if (is_valid(list) && !list.metrics.empty())
        greatest = std::max(greatest, std::optional(list.metrics[0].value));
    }
    for (const Constituent& each : path->constituents) {
      const PolicyKey child{policy.endpoint, each.color};
      if (is_usable(child)) greatest = std::max(greatest, metric(child));
    }
    return greatest;
  }

  /// Next hops are IPv6.
  std::optional<PolicyKey> policy_of(const Route& route) const {
    for (const auto [color, type] : route.colors) {
      std::vector endpoints{route.next_hop};
      if (type != ColorOnly::next_hop) endpoints.insert(endpoints.end(), {ip("::"), ip("0.0.0.0")});
      for (const IpFamily family : {IpFamily::ipv6, IpFamily::ipv4}) {
        for (const auto& entry : paths) {
          const IpAddress& any = entry.first.policy.endpoint;
          if (type == ColorOnly::any_endpoint && any.family == family) endpoints.push_back(any);
        }
      }
      for (const IpAddress& each : endpoints) {
        if (attracts({each, color})) return PolicyKey{each, color};
      }
    }
    return std::nullopt;
  }

  std::string by_igp(const Route& route, const Prefix& goal) const {
    if (!underlay.contains(goal)) return "unreachable";
    return fmt::format("{} to {}", route.service_sid ? to_string(*route.service_sid) : "native",
                       underlay.at(goal));
  }

  /// Empty for the IGP path.
  Outcomes through(const PolicyKey& policy, const Route& route, ForwardingClass index) const {
    const CandidatePath* path = active(policy).path;
    if (path == nullptr) return {"policy_invalid"};
    Outcomes outcomes;
    for (const SegmentList& list : path->segment_lists) {
      const std::string service = route.service_sid ? " " + to_string(*route.service_sid) : "";
      if (is_valid(list))
        outcomes.insert(fmt::format("{}{} to {}", must(list.segments[0].sid), service,
                                    underlay.at(first_hop(list))));
    }
    bool shares_with_igp = false;
    for (const Constituent& each : path->constituents) {
      const PolicyKey child{policy.endpoint, each.color};
      if (each.forwarding_class.value_or(index) != index) continue;
      if (is_usable(child)) {
        Outcomes more = through(child, route, index);
        shares_with_igp |= more.empty();
        outcomes.merge(more);
      } else if (each.drop_if_invalid) {
        outcomes.insert("constituent_invalid");
      }
    }
    if (shares_with_igp && !outcomes.empty())
      outcomes.insert(by_igp(route, Prefix::of(policy.endpoint, 32)));
    return outcomes;
  }

  /// Whether some flows of a class find no way through the policy.
  bool drops(const PolicyKey& policy, ForwardingClass index, bool has_an_igp_path) const {
    const CandidatePath* path = active(policy).path;
    if (path == nullptr) return true;
    bool takes_the_igp = path->kind() == PathKind::per_flow;
    for (const Constituent& each : path->constituents) {
      const PolicyKey child{policy.endpoint, each.color};
      if (each.forwarding_class.value_or(index) != index) continue;
      if (is_usable(child) ? drops(child, index, has_an_igp_path) : each.drop_if_invalid)
        return true;
      takes_the_igp &= !is_usable(child);
    }
    return takes_the_igp && !has_an_igp_path;
  }

  /// The lower wins: steered, unsteered or dropping; the classes that it drops; and the metric.
  std::tuple<int, int, std::uint32_t> cost(const Route& route) const {
    const bool is_routed = underlay.contains(route.goal());
    const std::uint32_t of_the_igp = is_routed ? 0 : ~0U;
    const auto policy = policy_of(route);
    if (!policy) return {1, 0, of_the_igp};
    int dropped = 0;
    for (std::uint8_t i = 0; i < 8; ++i)
      dropped += drops(*policy, ForwardingClass{i}, is_routed) ? 1 : 0;
    if (dropped == 8) return {2, dropped, of_the_igp};
    return {0, dropped, metric(*policy).value_or(of_the_igp)};
  }

  /// All that the flows of a class to a prefix may meet with.
  Outcomes forward(const Prefix& to, ForwardingClass index) const {
    std::multimap<std::pair<int, decltype(cost({}))>, const Route*> ranked;
    for (const auto& [name, route] : routes) {
      const auto policy = name.first == to ? policy_of(route) : std::nullopt;
      const bool is_routed = underlay.contains(route.goal());
      if (name.first != to || (!policy && !is_routed)) continue;
      ranked.emplace(std::pair(-static_cast<int>(route.local_pref), cost(route)), &route);
    }
    if (ranked.empty()) return {"no_route"};
    Outcomes outcomes;
    for (const auto& [rank, route] : ranked) {
      if (rank != ranked.begin()->first || (!multipath && !outcomes.empty())) break;
      const auto policy = policy_of(*route);
      Outcomes more = policy ? through(*policy, *route, index) : Outcomes{};
      if (more.empty()) more = {by_igp(*route, route->goal())};
      outcomes.merge(more);
    }
    return outcomes;
  }

  unsigned max_depth = 1;
  bool multipath = false;
  std::map<bgp::PolicyNlri, std::map<int, Path>> paths{};  ///< By peer.
  std::map<std::pair<Prefix, int>, Route> routes{};        ///< Likewise.
  std::map<Prefix, unsigned> underlay{};                   ///< Each /32 leads to a neighbor.
};

}  // namespace segue::test
