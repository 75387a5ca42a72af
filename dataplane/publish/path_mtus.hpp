// Path MTU discovery for the tunnels (RFC 8201; RFC 2473, section 6.7). A router in the core tells
// this node that an outer packet was too big. The lists that could have sent it take the lower MTU,
// and the packet path then tells each inner sender, in whatever VRF.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <chrono>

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
           const IpAddress& source)
      : tables_(tables), stats_(stats), registry_(registry), source_(source) {}

  /// Ignores a packet that is no sound Packet Too Big about one from `source`. It compares the
  /// report with every list: an index would tax each change for the sake of a rare event.
  void learn(ByteView packet, Time now);

  void age(Time now);

 private:
  void set(ring::Handle handle, std::uint16_t mtu);

  Tables& tables_;
  stats::StatsFile& stats_;
  const Registry& registry_;
  IpAddress source_;
  absl::flat_hash_map<std::pair<ring::Table, std::uint32_t>, Time> learned_;
};

}  // namespace segue::dataplane
