// Software RSS: the worker that receives a port's frames hashes each to a worker, and passes it to
// that worker through a ring. A flow always takes the same receive queue and the same ring, so its
// packets stay in order.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "lib/base/result.hpp"
#include "lib/stats/stats_file.hpp"

struct rte_mbuf;
struct rte_ring;

namespace segue::dataplane {

/// The rings of one port. Any worker may call spread(), and take() with its own number.
class Spreader {
 public:
  static constexpr unsigned max_burst = 256;

  static Result<Spreader> create(unsigned workers, unsigned receive_queues, unsigned ring_size);

  /// Passes on the packets that belong to other workers, and returns the rest, which it has moved
  /// to the front. If a worker's ring is full, its packets are dropped and counted.
  std::span<rte_mbuf*> spread(unsigned own, std::span<rte_mbuf*> packets,
                              stats::WorkerTotals& totals) const;

  /// Fills the front of `space` with packets that others have passed to this worker, and returns
  /// that part.
  std::span<rte_mbuf*> take(unsigned own, std::span<rte_mbuf*> space) const;

 private:
  unsigned worker_for(unsigned own, const rte_mbuf& packet) const;

  std::vector<std::unique_ptr<rte_ring, void (*)(rte_ring*)>> rings_;  ///< Indexed by worker.
};

}  // namespace segue::dataplane
