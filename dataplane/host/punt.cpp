#include "dataplane/host/punt.hpp"

#include "dataplane/packet/buffer.hpp"

namespace segue::dataplane {

Punt::Punt(const Interfaces& interfaces, stats::WorkerTotals& totals, std::uint32_t rate)
    : interfaces_(interfaces), totals_(totals) {
  from_core_.fill({rate, std::max(rate / 10, 10U)});
  from_customers_ = from_core_;
}

void Punt::offer(Verdict verdict, std::span<rte_mbuf* const> packets,
                 TokenBucket::Clock::time_point now) {
  const bool is_unresolved = verdict.kind() == Verdict::Kind::resolve;
  auto& buckets = interfaces_[verdict.interface()].is_core() ? from_core_ : from_customers_;
  for (const rte_mbuf* packet : packets) {
    const HostClass kind =
        is_unresolved ? HostClass::unresolved : classify({start_of(*packet), packet->data_len});
    if (packet->pkt_len > HostFrame::largest) {
      ++totals_.drops[raw(DropReason::too_big)];
    } else if (!buckets[raw(kind)].take(now)) {
      ++totals_.drops[raw(DropReason::host_rate)];
    } else {
      scratch_.size = static_cast<std::uint16_t>(packet->pkt_len);
      scratch_.interface = verdict.interface();
      copy_out(*packet, 0, packet->pkt_len, scratch_.space.data());
      if (queues_[raw(kind)].push(scratch_)) {
        totals_.count(is_unresolved ? stats::WorkerEvent::to_resolve : stats::WorkerEvent::to_host);
      } else {
        ++totals_.drops[raw(DropReason::host_full)];
      }
    }
  }
}

}  // namespace segue::dataplane
