// Reassembly of fragmented outer IPv6 packets at their last SID.
#pragma once

#include <cstdint>
#include <memory>

#include "dataplane/pipeline/burst.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

/// Each lcore has its own table, which holds a bounded number of packets. A packet that has been
/// incomplete for a second may be evicted to make room for a new one.
class Reassembly {
 public:
  static constexpr unsigned max_packets = 128;
  static constexpr unsigned max_fragments = 8;

  /// The EAL must be running. Throws if there is no memory.
  explicit Reassembly(stats::WorkerTotals& totals);
  ~Reassembly();

  /// Takes ownership of a packet whose extension headers end in a fragment header. Returns the
  /// reassembled packet, without those headers, or null if there is none yet.
  rte_mbuf* take(Burst& burst, std::size_t i);

 private:
  struct State;

  stats::WorkerTotals& totals_;
  std::unique_ptr<State> state_;
};

}  // namespace segue::dataplane
