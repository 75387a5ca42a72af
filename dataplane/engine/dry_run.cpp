// A dry run passes a made-up packet through the real stages, on a temporary forwarder whose
// counters, flow table and buffers are thrown away.

#include <rte_errno.h>
#include <rte_mbuf.h>

#include "dataplane/engine/engine.hpp"
#include "dataplane/packet/buffer.hpp"
#include "lib/base/format.hpp"

namespace segue::dataplane {

Result<trace::TraceRecord> Engine::dry_run(PortId port, ByteView frame) {
  if (raw(port) >= interfaces_.size() || interfaces_[untagged(port)].vlan != 0)
    return fail("there is no such port");
  constexpr unsigned buffers = 63;
  constexpr unsigned buffer_size = 12 << 10;
  const std::unique_ptr<rte_mempool, void (*)(rte_mempool*)> pool(
      rte_pktmbuf_pool_create(fmt::format("segue{}", fmt::ptr(this)).c_str(), buffers, 0, 0,
                              buffer_size, SOCKET_ID_ANY),
      rte_mempool_free);
  if (!pool) return fail("there is no memory for the packet: {}", rte_strerror(rte_errno));
  rte_mbuf* packet = rte_pktmbuf_alloc(pool.get());
  if (rte_pktmbuf_append(packet, static_cast<std::uint16_t>(frame.size())) == nullptr)
    return fail("the packet is too large");
  std::ranges::copy(frame, start_of(*packet));

  // Nobody reads these counters, so they can all overlap in one scratch area.
  const stats::Shape& shape = stats_.header().shape;
  const auto scratch = Mapping::anonymous(
      std::max({sizeof(stats::ClassCounters) * shape.fc_array_slots,
                sizeof(stats::Counter) *
                    std::max({shape.list_slots, shape.target_slots, max_rule_counters})}));
  if (!scratch) return tl::unexpected(scratch.error());
  auto* counter = scratch->at<stats::Counter>();
  const stats::WorkerCounters counters{scratch->at<stats::WorkerTotals>(),
                                       scratch->at<stats::ClassCounters>(),
                                       counter,
                                       counter,
                                       counter,
                                       scratch->at<stats::VlanCounters>()};

  trace::TraceRecord trace_record;
  Verdict verdict{};
  try {
    const std::unique_ptr<Forwarder> forwarder(new Forwarder(*this, settings_.workers, counters));
    forwarder->observe(port, {&packet, 1}, &verdict, {},
                       [&](const trace::TraceRecord& seen) { trace_record = seen; });
  } catch (const std::exception& error) {
    return fail("{}", error.what());
  }
  return trace_record;
}

}  // namespace segue::dataplane
