#include "control/srdb/graph.hpp"

#include <algorithm>

#include "control/srdb/steps.hpp"

namespace segue::srdb {
namespace {

constexpr std::uint8_t strict_algorithm = 1;

// These test IANA's endpoint behavior codes, with any flavors (RFC 8986, RFC 9800).
bool decapsulates(std::uint16_t behavior) {
  return (behavior >= 28 && behavior <= 35) || (behavior >= 47 && behavior <= 50) ||
         (behavior >= 56 && behavior <= 59);
}
bool is_end_behavior(std::uint16_t behavior) {
  return (behavior >= 1 && behavior <= 4) || (behavior >= 28 && behavior <= 31) ||
         (behavior >= 42 && behavior <= 50);
}

/// Replaces `best` with `other` if that is usable and better. A SID that decapsulates is preferred,
/// because it can end a list that has no service SID.
void prefer(const AdvertisedSid*& best, const AdvertisedSid& other,
            std::optional<std::uint8_t> algorithm) {
  const auto rank = [](const AdvertisedSid& each) {
    return std::tuple(each.algorithm, decapsulates(each.structure.behavior), each.is_protected);
  };
  const bool has_algorithm =
      algorithm ? other.algorithm == *algorithm : other.algorithm <= strict_algorithm;
  if (has_algorithm && other.sid.address().is_routable() &&
      (best == nullptr || rank(other) > rank(*best)))
    best = &other;
}

Graph::Vertices find_in(const auto& index, const IpAddress& address) {
  const auto found = index.find(address);
  return found != index.end() ? found->second : Graph::Vertices{};
}

Task<> release_index(absl::btree_map<IpAddress, Graph::Vertices>& index) {
  while (!index.empty()) {
    index.erase(std::prev(index.end()));
    co_await Spend(1);
  }
}

template <typename Sequence>
Task<> release_elements(Sequence& sequence) {
  while (!sequence.empty()) {
    sequence.pop_back();
    co_await Spend(steps::record);
  }
}

/// Returning a large array to the kernel takes time in proportion to its size.
template <typename Element>
Task<> release_array(std::vector<Element>& array) {
  const std::size_t size = std::exchange(array, {}).size();
  co_await Spend(steps::scan(size));
}

}  // namespace

Graph::Vertices Graph::owners_of(const IpAddress& address) const {
  if (Vertices owners = find_in(by_router_id_, address); !owners.empty()) return owners;
  const auto* match = by_prefix_.longest_match(Prefix::host(address));
  return match != nullptr ? match->second : Vertices{};
}

Graph::Vertices Graph::advertisers_of(const Sid& sid) const {
  return find_in(by_sid_, sid.address());
}

const AdvertisedSid* Graph::end_sid(Vertex node, std::optional<std::uint8_t> algorithm) const {
  const auto is_another_in_domain = [&](Vertex other) {
    return other != node && nodes_[other].id->domain == nodes_[node].id->domain;
  };
  const AdvertisedSid* best = nullptr;
  for (const AdvertisedSid* each : nodes_[node].sids) {
    // Skip anycast SIDs, which lead to whichever node is nearest.
    if (is_end_behavior(each->structure.behavior) &&
        std::ranges::none_of(advertisers_of(each->sid), is_another_in_domain))
      prefer(best, *each, algorithm);
  }
  return best;
}

const AdvertisedSid* Graph::end_x_sid(const Edge& edge,
                                      std::optional<std::uint8_t> algorithm) const {
  const AdvertisedSid* best = nullptr;
  for (const AdvertisedSid& each : edge.link->sids) {
    const bool leads_there = edge.across_lan != nullptr
                                 ? each.neighbor == edge.across_lan->from.router
                                 : each.neighbor.empty();
    if (leads_there && !each.is_a_set) prefer(best, each, algorithm);
  }
  return best;
}

const Edge* Graph::edge_of(const Sid& sid) const {
  for (const Vertex node : advertisers_of(sid)) {
    for (const Edge& edge : edges_from(node)) {
      const auto found = std::ranges::find(edge.link->sids, sid, &AdvertisedSid::sid);
      if (found != edge.link->sids.end() &&
          (found->neighbor.empty() || found->neighbor == nodes_[edge.to].id->router))
        return &edge;
    }
  }
  return nullptr;
}

std::vector<const Edge*> Graph::edges_at(const IpAddress& address) const {
  std::vector<const Edge*> found;
  for (const Vertex node : find_in(by_interface_, address)) {
    for (const Edge& edge : edges_from(node)) {
      if (std::ranges::count(edge.link->local_addresses, address) != 0) found.push_back(&edge);
    }
  }
  return found;
}

Task<> Graph::release() {
  co_await release_index(by_sid_);
  co_await release_index(by_interface_);
  co_await release_array(links_);
  co_await release_array(edges_);
  co_await release_elements(nodes_);
  co_await release_elements(records_);
}

}  // namespace segue::srdb
