#include "dataplane/publish/probe_table.hpp"

#include <algorithm>

namespace segue::dataplane {

void ProbeTable::start(Slot slot, const Key& key, Slot next_hop) {
  const auto& [probing, sids] = key;
  Probe& probe =
      tables_.probes[slot] = {probing, next_hop, 0, static_cast<std::uint32_t>(sids.size()), {}};
  std::ranges::copy(sids, probe.sids.begin());
  stats::Probes& probe_stats = stats_.header().probes;
  store_release(probe_stats.states[slot], raw(Liveness::starting));
  probe_stats.histories[slot] = {};
  store_release(tables_.discriminators[slot],
                static_cast<std::uint32_t>(random_()) << probe_slot_bits | slot);
  store_release(tables_.probe_extent, tables_.probes.pool().high_water());
}

void ProbeTable::join(const ring::AddProbe& command, Slot list, Slot spare) {
  const ListLine& line = tables_.lists[list];
  const Key key{command.probing, {line.sids().begin(), line.sids().end()}};
  Session& session = sessions_[key];
  if (session.slot == 0) {
    start(session.slot = spare, key, line.next_hop);
  } else {
    tables_.probes.pool().free(spare);
  }

  // Use the newest list's next hop: older lists may be from a producer that no longer updates it.
  Probe& probe = tables_.probes[session.slot];
  ++session.next_hops[line.next_hop];
  store_release(probe.next_hop, line.next_hop);
  if (command.carries_traffic) store_release(probe.users, probe.users + 1);
  if (list >= carries_traffic_.size()) carries_traffic_.resize(list + 1);
  carries_traffic_[list] = command.carries_traffic;
  store_release(tables_.lists[list].probe, static_cast<std::uint16_t>(session.slot));
  store_release(stats_.probe_slot(command.list), static_cast<std::uint16_t>(session.slot));
}

void ProbeTable::leave(Slot list) {
  const Slot slot = tables_.lists[list].probe;
  if (slot == 0) return;
  store_release(tables_.lists[list].probe, 0);
  Probe& probe = tables_.probes[slot];
  if (carries_traffic_[list]) store_release(probe.users, probe.users - 1);

  const auto session =
      sessions_.find({probe.probing, {probe.sids.begin(), probe.sids.begin() + probe.sid_count}});
  auto& next_hops = session->second.next_hops;
  if (const Slot own = tables_.lists[list].next_hop; --next_hops[own] == 0) next_hops.erase(own);
  if (next_hops.empty()) {
    store_release(tables_.discriminators[slot], 0);
    reclaimer_.retire(tables_.probes.pool(), slot);
    sessions_.erase(session);
  } else if (!next_hops.contains(probe.next_hop)) {
    store_release(probe.next_hop, next_hops.begin()->first);
  }
}

}  // namespace segue::dataplane
