// A reference model of a headend, which computes every answer from scratch by recursion and search.
// The model shares only its input types with the product, and no logic.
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
    std::vector<RouteColor> colors{};  ///< The highest color is first.
    std::optional<Sid> service_sid{};
    std::uint32_t local_pref = 100;

    /// Returns the underlay prefix through which the route resolves.
    Prefix underlay_prefix() const {
      return Prefix::of(service_sid ? service_sid->address() : next_hop, 32);
    }
  };

  /// A candidate path and the distinguisher of its NLRI. `path` is null if there is no valid path.
  struct Active {
    std::uint32_t distinguisher = 0;
    const CandidatePath* path = nullptr;
  };

  /// Returns a policy's paths, most preferred first. A lower peer index means a lower router ID.
  std::vector<Active> candidates(const PolicyKey& policy) const {
    std::vector<std::pair<std::tuple<int, int, int>, Active>> ranked;
    for (const auto& [nlri, by_peer] : paths) {
      if (nlri.policy != policy || by_peer.empty()) continue;
      const auto best = std::ranges::max_element(
          by_peer, {}, [](const auto& entry) { return entry.second.local_pref; });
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

  /// Returns whether the path has a valid segment list, or a constituent that `passes` accepts.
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

  /// Returns whether the policy reaches a valid list through at most `levels` levels of nesting.
  bool has_lists_within(const PolicyKey& policy, unsigned levels) const {
    return first_with_branch(policy, [&](const PolicyKey& child) {
             return levels > 0 && has_lists_within(child, levels - 1);
           }).path != nullptr;
  }

  bool fits_in_depth(const PolicyKey& policy, unsigned levels) const {
    const auto counts = [&](const PolicyKey& child) {
      return has_lists_within(child, max_depth - 1);
    };
    const CandidatePath* path = first_with_branch(policy, counts).path;
    return path != nullptr && std::ranges::all_of(path->constituents, [&](const Constituent& each) {
             const PolicyKey child{policy.endpoint, each.color};
             return !counts(child) || (levels > 0 && fits_in_depth(child, levels - 1));
           });
  }

  bool is_usable(const PolicyKey& child) const { return fits_in_depth(child, max_depth - 1); }
  Active active(const PolicyKey& policy) const {
    return first_with_branch(policy, [&](const PolicyKey& child) { return is_usable(child); });
  }

  /// Returns whether routes are steered into the policy: it is valid, or drops upon invalid. The
  /// tests give a path a binding SID only to carry the drop-upon-invalid flag.
  bool steers_traffic(const PolicyKey& policy) const {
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

  /// Returns the policy that steers the route, or nullopt. Assumes that the next hop is IPv6.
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
        if (steers_traffic({each, color})) return PolicyKey{each, color};
      }
    }
    return std::nullopt;
  }

  std::string by_igp(const Route& route, const Prefix& underlay_prefix) const {
    if (!underlay.contains(underlay_prefix)) return "unreachable";
    return fmt::format("{} to {}", route.service_sid ? to_string(*route.service_sid) : "native",
                       underlay.at(underlay_prefix));
  }

  /// Returns the outcomes for a class that enters the policy. An empty set means the IGP path.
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

  /// Returns whether the policy drops some flows of the class.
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

  /// Returns the route's best-path cost; the lowest wins. The fields are the kind (0 steered, 1
  /// unsteered, 2 dropping), the number of dropped classes, and the metric.
  std::tuple<int, int, std::uint32_t> cost(const Route& route) const {
    const bool is_routed = underlay.contains(route.underlay_prefix());
    const std::uint32_t igp_metric = is_routed ? 0 : ~0U;
    const auto policy = policy_of(route);
    if (!policy) return {1, 0, igp_metric};
    int dropped = 0;
    for (std::uint8_t i = 0; i < 8; ++i)
      dropped += drops(*policy, ForwardingClass{i}, is_routed) ? 1 : 0;
    if (dropped == 8) return {2, dropped, igp_metric};
    return {0, dropped, metric(*policy).value_or(igp_metric)};
  }

  /// Returns every outcome that flows of the class to the prefix can have.
  Outcomes forward(const Prefix& to, ForwardingClass index) const {
    std::multimap<std::pair<int, decltype(cost({}))>, const Route*> ranked;
    for (const auto& [name, route] : routes) {
      const auto policy = name.first == to ? policy_of(route) : std::nullopt;
      const bool is_routed = underlay.contains(route.underlay_prefix());
      if (name.first != to || (!policy && !is_routed)) continue;
      ranked.emplace(std::pair(-static_cast<int>(route.local_pref), cost(route)), &route);
    }
    if (ranked.empty()) return {"no_route"};
    Outcomes outcomes;
    for (const auto& [rank, route] : ranked) {
      if (rank != ranked.begin()->first || (!multipath && !outcomes.empty())) break;
      const auto policy = policy_of(*route);
      Outcomes more = policy ? through(*policy, *route, index) : Outcomes{};
      if (more.empty()) more = {by_igp(*route, route->underlay_prefix())};
      outcomes.merge(more);
    }
    return outcomes;
  }

  unsigned max_depth = 1;
  bool multipath = false;
  /// Keyed by NLRI, and then by peer.
  std::map<bgp::PolicyNlri, std::map<int, Path>> paths{};
  std::map<std::pair<Prefix, int>, Route> routes{};  ///< Keyed by prefix and peer.
  /// Maps each reachable IPv6 /32 to the number of its neighbor.
  std::map<Prefix, unsigned> underlay{};
};

}  // namespace segue::test
