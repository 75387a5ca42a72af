// How many packet buffers there must be. A buffer is filled by one port and then waits in the
// transmit ring of any other, where a driver may leave it until the ring comes round again. So each
// pool has enough for every transmit ring at once, and ports share a pool where they can.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "dataplane/ports/buffer_pool.hpp"
#include "dataplane/ports/queue_layout.hpp"
#include "lib/host/drivers.hpp"

namespace segue::dataplane {

/// Packets in the ring from a worker that has no transmit queue on a port to one that has.
inline constexpr unsigned handover_size = 1024;

struct PortRings {
  const host::Driver* driver;
  QueueLayout queues;
  unsigned rx_size;  ///< Of each queue.
  unsigned tx_size;
  unsigned frame_room;
  std::optional<int> numa_node{};
};

struct BufferPlan {
  struct Choice {
    std::size_t shared;              ///< Its place in `shared`.
    std::optional<PoolShape> own{};  ///< For a device that shares its pool with the kernel.
  };

  /// The memory that all the pools take, at most.
  std::size_t footprint(bool on_huge_pages) const;

  std::vector<PoolShape> shared;
  std::vector<Choice> ports;
};

BufferPlan plan_buffers(std::span<const PortRings> ports, unsigned workers);

}  // namespace segue::dataplane
