// Path MTU discovery for the tunnels (RFC 8201; RFC 2473, section 6.7). When a core router reports
// that an outer packet was too big, every list that could have sent the packet takes the lower MTU.
// The packet path then sends ICMP errors to the inner senders, in whichever VRF they are.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <chrono>

#include "dataplane/packet/tunnel.hpp"
#include "dataplane/publish/registry.hpp"
#include "dataplane/tables/tables.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

class PathMtus {
 public:
  using Time = std::chrono::steady_clock::time_point;

  /// RFC 8201, section 5.3.
  static constexpr std::chrono::minutes lifetime{10};

  PathMtus(Tables& tables, stats::StatsFile& stats, const Registry& registry,
           const OuterHeader& outer)
      : tables_(tables), stats_(stats), registry_(registry), outer_(outer) {}

  /// Ignores anything but a valid Packet Too Big about a packet from this node. The report is
  /// compared with every list, because an index would slow each list change for a rare event.
  void learn(ByteView packet, Time now);

  /// Forgets the MTUs that were learned at least `lifetime` ago.
  void age(Time now);

 private:
  void set(ring::Handle handle, std::uint16_t mtu);

  Tables& tables_;
  stats::StatsFile& stats_;
  const Registry& registry_;
  OuterHeader outer_;
  absl::flat_hash_map<std::pair<ring::Table, std::uint32_t>, Time> learned_;
};

}  // namespace segue::dataplane
