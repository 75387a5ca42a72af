// The probe sessions, which lists with the same SIDs and probe settings share. A session lasts as
// long as any list uses it, so it is undisturbed while a restarted producer replaces the lists.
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

  /// Attaches a list, which must have no probe yet, to its session. `spare` is an allocated slot,
  /// which is used for a new session or else freed.
  void join(const ring::AddProbe& command, Slot list, Slot spare);

  /// Detaches a list from its session. Does nothing if the list has no probe.
  void leave(Slot list);

 private:
  using Key = std::pair<Probing, std::vector<Sid>>;

  struct Session {
    Slot slot = 0;
    /// How many of the session's lists use each next hop.
    std::map<Slot, std::uint32_t> next_hops;
  };

  void start(Slot slot, const Key& key, Slot next_hop);

  Tables& tables_;
  stats::StatsFile& stats_;
  Reclaimer& reclaimer_;
  std::map<Key, Session> sessions_;
  std::vector<bool> carries_traffic_;  ///< Indexed by list.
  std::mt19937 random_{std::random_device()()};
};

}  // namespace segue::dataplane
