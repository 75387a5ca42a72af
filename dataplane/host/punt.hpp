// Punts packets from an lcore to the host, with a rate limit for each class (control plane
// policing).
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

/// One lcore's queues to the host. Each class has two rate limits: one for core interfaces, and one
/// for customer interfaces, which are in a VRF or face outside the SR domain. Customer traffic
/// therefore cannot use up the core's share.
class Punt : Pinned {
 public:
  /// `rate` is in frames a second, and applies to each limit separately.
  Punt(const Interfaces& interfaces, stats::WorkerTotals& totals, std::uint32_t rate);

  /// Queues a copy of each packet, or counts the packet as dropped. Called by the lcore, with
  /// packets that all have this verdict.
  void offer(Verdict verdict, std::span<rte_mbuf* const> packets,
             TokenBucket::Clock::time_point now);

  /// Takes the next frame of a class, or returns false if there is none. Called by the host thread.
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
