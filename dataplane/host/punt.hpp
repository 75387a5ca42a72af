#pragma once

#include <array>
#include <span>

#include "dataplane/host/classify.hpp"
#include "dataplane/host/frame_queue.hpp"
#include "dataplane/pipeline/interfaces.hpp"
#include "lib/base/token_bucket.hpp"
#include "lib/stats/stats_file.hpp"

struct rte_mbuf;

namespace segue::dataplane {

/// One lcore's way to the host. Each class has its own rate, and has it twice: what comes from
/// customers, that is from a VRF or from outside the domain, cannot use up the core's share.
class Punt : Pinned {
 public:
  /// `rate` is in frames a second.
  Punt(const Interfaces& interfaces, stats::WorkerTotals& totals, std::uint32_t rate);

  /// For the lcore: queues copies of packets with that verdict, or counts them as dropped.
  void offer(Verdict verdict, std::span<rte_mbuf* const> packets,
             TokenBucket::Clock::time_point now);

  /// For the host's thread: the next frame of a class.
  bool take(HostClass kind, HostFrame& frame) { return queues_[raw(kind)].pop(frame); }

 private:
  const Interfaces& interfaces_;
  stats::WorkerTotals& totals_;
  std::array<FrameQueue, host_classes> queues_;
  alignas(cache_line) std::array<TokenBucket, host_classes> from_core_;
  std::array<TokenBucket, host_classes> from_customers_;
  HostFrame scratch_;
};

}  // namespace segue::dataplane
