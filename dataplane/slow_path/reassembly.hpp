#pragma once

#include <cstdint>
#include <memory>

#include "dataplane/pipeline/burst.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

/// Joins the fragments of outer packets at their last SID. Each lcore has its own, which holds a
/// bounded number of packets. One that has waited for a second gives way to the next.
class Reassembly {
 public:
  static constexpr unsigned max_packets = 128;
  static constexpr unsigned max_fragments = 8;

  /// It needs the EAL. Throws if there is no memory.
  explicit Reassembly(stats::WorkerTotals& totals);
  ~Reassembly();

  /// Takes a packet whose extension headers end in a fragment header. If that completes a packet,
  /// returns it, without those headers.
  rte_mbuf* take(Burst& burst, unsigned i);

 private:
  struct State;

  stats::WorkerTotals& totals_;
  std::unique_ptr<State> state_;
};

}  // namespace segue::dataplane
