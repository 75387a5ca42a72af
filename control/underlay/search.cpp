// Recursive route resolution (RFC 4271, section 9.1.2.1).

#include <algorithm>

#include "control/underlay/underlay.hpp"

namespace segue::control {
namespace {

/// The most prefixes that one search may enter. Without a limit, routes that cover each other's
/// next hops could make a search take exponential time.
constexpr unsigned max_search_steps = 1024;

}  // namespace

Reach Underlay::Search::resolve(const VrfAddress& where) {
  visited_.push_back(where);
  if (const Adjacency* neighbor = underlay_.find_neighbor(where))
    return {{{*neighbor}}, where.address, Proximity::neighbor};

  const auto missing_neighbor = [&] {
    return Reach{.gateway = where.address, .proximity = Proximity::on_link};
  };
  if (where.link) return missing_neighbor();
  const Prefix host = Prefix::host(where.address);
  const auto* subnet = underlay_.subnets_[raw(where.vrf)].longest_match(host);
  if (needs_a_zone(where.address)) return subnet != nullptr ? missing_neighbor() : Reach{};
  if (subnet == nullptr) return by_routes(where, 0);

  Reach reach = by_routes(where, std::min<unsigned>(subnet->first.length + 1, host.length));
  if (reach.steps.empty()) return missing_neighbor();
  if (!reach.is_this_node()) reach.proximity = Proximity::on_link;
  return reach;
}

Reach Underlay::Search::by_routes(const VrfAddress& where, unsigned shortest) {
  const Routes* routes = underlay_.routes_;
  DeadEnd dead_end = DeadEnd::no_route;
  for (unsigned bound = where.address.bits() + 1; routes != nullptr && bound > shortest;) {
    const auto prefix = routes->longest_match({Prefix::of(where.address, bound - 1), where.vrf});
    if (!prefix || prefix->length < shortest) break;
    bound = prefix->length;
    if (std::ranges::count(entered_, *prefix) != 0) continue;
    if (bound == 0 && where.vrf == default_vrf && !underlay_.resolves_via_default_) {
      dead_end = std::max(dead_end, DeadEnd::default_route);
      break;
    }
    if (entered_.size() == max_recursion || ++steps_ > max_search_steps) {
      is_cut_short_ = true;
      break;
    }
    entered_.push_back(*prefix);
    auto reach = routes->follow({*prefix, where.vrf}, *this);
    entered_.pop_back();
    if (reach) {
      reach->proximity = Proximity::remote;
      return std::move(*reach);
    }
    dead_end = std::max(dead_end, reach.error());
  }
  return {.dead_end = is_cut_short_ ? DeadEnd::too_deep : dead_end};
}

Reach Underlay::Search::resolve(VrfId vrf, const Gateways& gateways) {
  Reach reach;
  for (const Gateway& gateway : gateways) {
    const Adjacency* neighbor = underlay_.find_neighbor(visited_.emplace_back(gateway.in(vrf)));
    if (!reach.gateway || (neighbor != nullptr && !reach.is_reachable()))
      reach.gateway = gateway.address;
    if (neighbor == nullptr || reach.adjacencies.size() == max_multipath) continue;
    // One router may be named by two of its addresses.
    const auto same =
        std::ranges::find(reach.adjacencies, *neighbor, &ring::WeightedAdjacency::adjacency);
    if (same == reach.adjacencies.end()) {
      reach.adjacencies.push_back({*neighbor, gateway.weight});
    } else {
      same->weight = Weight{raw(same->weight) + raw(gateway.weight)};
    }
  }
  return reach;
}

}  // namespace segue::control
