#pragma once

#include <algorithm>
#include <vector>

#include "lib/config/bgp.hpp"

namespace segue::control {

/// Rearranges what is kept for each peer, when the list of peers has changed.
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
