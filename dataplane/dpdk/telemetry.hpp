#pragma once

#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

/// While it exists, DPDK's telemetry socket answers the commands under /segue. A process can have
/// one, since DPDK gives a command no context.
class Telemetry : Pinned {
 public:
  explicit Telemetry(const stats::StatsFile& stats);
  ~Telemetry();
};

}  // namespace segue::dataplane
