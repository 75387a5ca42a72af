// The members of ECMP next hops. Most next hops of a PE lead over the same few core links, so those
// with equal members share one group, which then stays in the lcores' caches.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <map>
#include <span>
#include <vector>

#include "dataplane/tables/tables.hpp"

namespace segue::dataplane {

class MultipathTable {
 public:
  MultipathTable(Tables& tables, Reclaimer& reclaimer) : tables_(tables), reclaimer_(reclaimer) {}

  /// Takes a reference to the group of these members. If there is no such group yet, it is built in
  /// the spare group and next-hop slots. Otherwise they are freed.
  NextHop acquire(std::span<const ring::WeightedAdjacency> members, Slot spare_group,
                  Slot spare_next_hops);

  /// Gives up a reference, if the next hop is a multipath.
  void release(NextHop next_hop);

 private:
  /// Each member's NextHop::mac_word() and weight, in ascending order.
  using Members = std::vector<std::pair<std::uint64_t, Weight>>;

  struct Shared {
    Slot group;
    Slot next_hops;
    std::uint32_t users = 0;
  };

  Tables& tables_;
  Reclaimer& reclaimer_;
  std::map<Members, Shared> shared_;
  absl::flat_hash_map<Slot, std::map<Members, Shared>::iterator> by_group_;
};

}  // namespace segue::dataplane
