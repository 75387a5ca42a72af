// Exports Segue's counters through DPDK's telemetry socket.
#pragma once

#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

/// While this object exists, the telemetry socket answers the commands under /segue. A process can
/// have only one, because DPDK passes no context pointer to a command's callback.
class Telemetry : Pinned {
 public:
  explicit Telemetry(const stats::StatsFile& stats);
  ~Telemetry();
};

}  // namespace segue::dataplane
