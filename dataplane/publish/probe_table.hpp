// The sessions that lists share. One lasts as long as any list names it, so it goes on undisturbed
// while a new producer's lists take the place of the old.
#pragma once

#include <map>
#include <random>
#include <vector>

#include "dataplane/tables/tables.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

class ProbeTable {
 public:
  ProbeTable(Tables& tables, stats::StatsFile& stats, Reclaimer& reclaimer)
      : tables_(tables), stats_(stats), reclaimer_(reclaimer) {}

  /// `spare` is a free slot, which it uses or gives back. The list must have no probe.
  void join(const ring::AddProbe& command, Slot list, Slot spare);

  /// Does nothing if the list has no probe.
  void leave(Slot list);

 private:
  using Key = std::pair<Probing, std::vector<Sid>>;

  struct Session {
    Slot slot = 0;
    std::map<Slot, std::uint32_t> next_hops;  ///< How many of its lists have each.
  };

  void start(Slot slot, const Key& key, Slot next_hop);

  Tables& tables_;
  stats::StatsFile& stats_;
  Reclaimer& reclaimer_;
  std::map<Key, Session> sessions_;
  std::vector<bool> carries_traffic_;  ///< By list.
  std::mt19937 random_{std::random_device()()};
};

}  // namespace segue::dataplane
