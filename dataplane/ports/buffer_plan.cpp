#include "dataplane/ports/buffer_plan.hpp"

#include <algorithm>

#include "dataplane/slow_path/reassembly.hpp"

namespace segue::dataplane {
namespace {

/// A thread's cache may grow to half as much again as its size, and it has a burst in hand.
constexpr unsigned for_each_thread = 2 * BufferPool::cache_size;

/// Drivers fill a batch of buffers ahead of their ring.
constexpr unsigned for_each_rx_queue = 64;

/// For fragments, ICMP errors, probes and the host's frames, until they are sent.
constexpr unsigned for_own_packets = 1024;

/// Those that the port takes from its pool, and no other port can have.
unsigned buffers_to_receive(const PortRings& port) {
  const host::Driver& driver = *port.driver;
  if (driver.kernel_buffers != 0) return driver.kernel_buffers * (port.queues.rx + port.queues.tx);
  // The thread that runs a driver's timers is an lcore, and so has a cache.
  return port.queues.all_rx() * (driver.rings_per_rx_queue * port.rx_size + for_each_rx_queue) +
         (driver.needs_timers ? for_each_thread : 0);
}

/// Those of any pool that can be waiting to leave by the port.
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
  unsigned in_transit = (workers + 1) * for_each_thread + for_own_packets +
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
  }
  return plan;
}

}  // namespace segue::dataplane
