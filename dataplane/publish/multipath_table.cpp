#include "dataplane/publish/multipath_table.hpp"

#include <algorithm>

#include "dataplane/packet/flow_hash.hpp"

namespace segue::dataplane {

NextHop MultipathTable::acquire(std::span<const ring::WeightedAdjacency> members, Slot spare_group,
                                Slot spare_next_hops) {
  Members sorted;
  for (const auto& [adjacency, weight] : members)
    sorted.emplace_back(NextHop(adjacency).mac_word(), weight);
  std::ranges::sort(sorted);
  const auto [entry, is_new] =
      shared_.try_emplace(std::move(sorted), Shared{spare_group, spare_next_hops});
  ++entry->second.users;
  if (!is_new) {
    tables_.groups.pool().free(spare_group, group_size(members.size()));
    tables_.next_hops.pool().free(spare_next_hops, static_cast<std::uint32_t>(members.size()));
    return NextHop::multipath(entry->second.group);
  }

  std::vector<WeightedAction> candidates;
  for (Slot slot = spare_next_hops; const auto& [adjacency, weight] : members) {
    const std::uint64_t word = (tables_.next_hops[slot] = NextHop(adjacency)).mac_word();
    // The key depends only on the neighbor, so it keeps its flows while other members come and go.
    const auto key =
        flow_hash(static_cast<std::uint32_t>(word >> 32), static_cast<std::uint32_t>(word));
    candidates.push_back({Action(Action::Kind::next_hop, slot++), weight, key});
  }
  build_group(candidates, &tables_.groups[spare_group]);
  by_group_[spare_group] = entry;
  return NextHop::multipath(spare_group);
}

void MultipathTable::release(NextHop next_hop) {
  if (next_hop.kind() != NextHop::Kind::multipath) return;
  const auto entry = by_group_.at(next_hop.group());
  if (--entry->second.users != 0) return;
  const auto count = static_cast<std::uint32_t>(entry->first.size());
  reclaimer_.retire(tables_.next_hops.pool(), entry->second.next_hops, count);
  reclaimer_.retire(tables_.groups.pool(), entry->second.group, group_size(count));
  by_group_.erase(next_hop.group());
  shared_.erase(entry);
}

}  // namespace segue::dataplane
