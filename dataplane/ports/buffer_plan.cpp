#include "dataplane/ports/buffer_plan.hpp"

#include <algorithm>

#include "dataplane/slow_path/reassembly.hpp"

namespace segue::dataplane {
namespace {

/// A thread's mempool cache may grow to 1.5 times its size, and the thread also holds a burst.
constexpr unsigned buffers_per_thread = 2 * BufferPool::cache_size;

/// Drivers allocate a batch of buffers in advance, beyond those in the ring.
constexpr unsigned spare_buffers_per_rx_queue = 64;

/// For fragments, ICMP errors, probes and frames from the host, until they are sent.
constexpr unsigned buffers_for_own_packets = 1024;

/// Returns how many buffers the port holds for receiving, which no other port can use.
unsigned buffers_to_receive(const PortRings& port) {
  const host::Driver& driver = *port.driver;
  if (driver.kernel_buffers != 0) return driver.kernel_buffers * (port.queues.rx + port.queues.tx);
  // The thread that runs a driver's timers registers as an lcore, and so has a mempool cache.
  return port.queues.all_rx() *
             (driver.rings_per_rx_queue * port.rx_size + spare_buffers_per_rx_queue) +
         (driver.needs_timers ? buffers_per_thread : 0);
}

/// Returns how many buffers, from any pool, can be waiting to be sent on the port.
unsigned buffers_to_send(const PortRings& port, unsigned workers) {
  const unsigned without_a_queue = workers - std::min<unsigned>(workers, port.queues.tx);
  return (port.driver->kernel_buffers != 0 ? 0 : port.queues.tx * port.tx_size) +
         without_a_queue * handover_size;
}

}  // namespace

std::size_t BufferPlan::footprint(bool on_huge_pages) const {
  std::size_t sum = 0;
  for (const PoolShape& pool : shared) sum += pool.footprint(on_huge_pages);
  for (const Choice& port : ports) sum += port.own ? port.own->footprint(on_huge_pages) : 0;
  return sum;
}

BufferPlan plan_buffers(std::span<const PortRings> ports, unsigned workers) {
  unsigned in_transit = (workers + 1) * buffers_per_thread + buffers_for_own_packets +
                        workers * Reassembly::max_packets * Reassembly::max_fragments;
  for (const PortRings& port : ports) in_transit += buffers_to_send(port, workers);

  BufferPlan plan;
  for (const PortRings& port : ports) {
    const PoolShape least{in_transit, BufferPool::buffer_size(port.frame_room), port.numa_node};
    auto shared = std::ranges::find_if(plan.shared, [&](const PoolShape& each) {
      return each.buffer_size == least.buffer_size && each.numa_node == least.numa_node;
    });
    if (shared == plan.shared.end()) shared = plan.shared.insert(shared, least);
    BufferPlan::Choice& choice = plan.ports.emplace_back(
        BufferPlan::Choice{static_cast<std::size_t>(shared - plan.shared.begin())});
    PoolShape& receiving = port.driver->kernel_buffers != 0 ? choice.own.emplace(least) : *shared;
    receiving.count += buffers_to_receive(port);
    if (port.is_zero_copy) receiving.gap = BufferPool::gap_for_shared_buffers;
    if (port.has_software_rss && workers > 1) receiving.count += workers * spreading_ring_size;
  }
  return plan;
}

}  // namespace segue::dataplane
