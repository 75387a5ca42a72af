// Keeps per-peer state aligned with the configuration across a reload.
#pragma once

#include <algorithm>
#include <vector>

#include "lib/config/bgp.hpp"

namespace segue::control {

/// Moves each peer's entry to the peer's index in `after`. A new peer gets a default entry.
template <typename Entry>
void renumber(std::vector<Entry>& by_peer, const config::Bgp& before, const config::Bgp& after) {
  std::vector<Entry> moved(after.peers.size());
  for (std::size_t i = 0; i < moved.size(); ++i) {
    const auto same = std::ranges::find(before.peers, after.peers[i].name(), &config::Peer::name);
    if (same != before.peers.end()) moved[i] = std::move(by_peer[same - before.peers.begin()]);
  }
  by_peer = std::move(moved);
}

}  // namespace segue::control
