#include "dataplane/workers/spreader.hpp"

#include <rte_mbuf.h>
#include <rte_ring.h>

#include <atomic>
#include <numeric>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/workers/spreading_hash.hpp"
#include "lib/base/format.hpp"

namespace segue::dataplane {

Result<Spreader> Spreader::create(unsigned workers, unsigned receive_queues, unsigned ring_size) {
  static std::atomic<unsigned> made = 0;
  Spreader self;
  for (unsigned worker = 0; worker < workers; ++worker) {
    rte_ring* ring =
        rte_ring_create(fmt::format("spread{}", made++).c_str(), ring_size, SOCKET_ID_ANY,
                        RING_F_SC_DEQ | (receive_queues == 1 ? RING_F_SP_ENQ : 0));
    if (ring == nullptr)
      return fail("no memory for a ring between workers; reserve more huge pages");
    self.rings_.emplace_back(ring, &rte_ring_free);
  }
  return self;
}

/// Receiving and hashing cost over half as much as forwarding. So with three or more workers, the
/// receiver has enough to do without a share of its own.
unsigned Spreader::worker_for(unsigned own, const rte_mbuf& packet) const {
  const std::optional<std::uint32_t> hash = spreading_hash({start_of(packet), packet.data_len});
  if (!hash) return own;
  const std::uint64_t workers = rings_.size();
  if (workers < 3) return static_cast<unsigned>(*hash * workers >> 32);
  const auto other = static_cast<unsigned>(*hash * (workers - 1) >> 32);
  return other + (other >= own ? 1 : 0);
}

std::span<rte_mbuf*> Spreader::spread(unsigned own, std::span<rte_mbuf*> packets,
                                      stats::WorkerTotals& totals) const {
  for (const rte_mbuf* packet : packets) __builtin_prefetch(start_of(*packet));

  // A counting sort, which keeps the order of each worker's packets.
  std::array<std::uint8_t, max_burst> workers;
  std::array<unsigned, stats::max_workers + 1> starts{};
  for (std::size_t i = 0; i < packets.size(); ++i) {
    workers[i] = static_cast<std::uint8_t>(worker_for(own, *packets[i]));
    ++starts[workers[i] + 1U];
  }
  std::partial_sum(starts.begin(), starts.begin() + std::ssize(rings_), starts.begin());
  auto ends = starts;
  std::array<rte_mbuf*, max_burst> sorted;
  for (std::size_t i = 0; i < packets.size(); ++i) sorted[ends[workers[i]]++] = packets[i];

  for (unsigned worker = 0; worker < rings_.size(); ++worker) {
    rte_mbuf** first = sorted.data() + starts[worker];
    const unsigned count = ends[worker] - starts[worker];
    if (worker == own || count == 0) continue;
    const unsigned taken = rte_ring_enqueue_burst(rings_[worker].get(),
                                                  reinterpret_cast<void**>(first), count, nullptr);
    totals.count(stats::WorkerEvent::spread, taken);
    totals.drops[raw(DropReason::worker_full)] += count - taken;
    rte_pktmbuf_free_bulk(first + taken, count - taken);
  }
  std::copy(sorted.begin() + starts[own], sorted.begin() + ends[own], packets.begin());
  return packets.first(ends[own] - starts[own]);
}

std::span<rte_mbuf*> Spreader::take(unsigned own, std::span<rte_mbuf*> space) const {
  return space.first(rte_ring_sc_dequeue_burst(rings_[own].get(),
                                               reinterpret_cast<void**>(space.data()),
                                               static_cast<unsigned>(space.size()), nullptr));
}

}  // namespace segue::dataplane
