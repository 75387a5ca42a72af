// Sizes the packet buffer pools. A buffer is filled by one port and then waits in the transmit ring
// of any other, where a driver may not free it until the ring wraps around. So each pool is large
// enough to fill every transmit ring at once, and ports share a pool where they can.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "dataplane/ports/buffer_pool.hpp"
#include "dataplane/ports/queue_layout.hpp"
#include "lib/host/drivers.hpp"

namespace segue::dataplane {

/// The size of the ring through which a worker with no transmit queue on a port passes packets to a
/// worker that has one.
inline constexpr unsigned handover_size = 1024;

/// The size of the ring through which software RSS passes a port's packets to one worker.
inline constexpr unsigned spreading_ring_size = 2048;

/// What determines how many buffers a port needs.
struct PortRings {
  const host::Driver* driver;
  QueueLayout queues;
  unsigned rx_size;  ///< Descriptors in each receive queue.
  unsigned tx_size;
  unsigned frame_room;
  std::optional<int> numa_node{};
  bool has_software_rss = false;
  bool is_zero_copy = false;  ///< A memif peer writes its frames straight into the buffers.
};

struct BufferPlan {
  struct Choice {
    std::size_t shared;              ///< An index into BufferPlan::shared.
    std::optional<PoolShape> own{};  ///< For a device that shares its pool with the kernel.
  };

  /// Returns an upper bound on the bytes that all the pools take.
  std::size_t footprint(bool on_huge_pages) const;

  std::vector<PoolShape> shared;
  std::vector<Choice> ports;
};

BufferPlan plan_buffers(std::span<const PortRings> ports, unsigned workers);

}  // namespace segue::dataplane
