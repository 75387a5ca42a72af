// Which worker polls and fills which queue. A queue has one user, so it needs no lock. Where a
// device has fewer transmit queues than there are workers, those left without one hand their
// packets to a worker that has one, through a ring of their own.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "lib/net/port.hpp"

namespace segue::dataplane {

struct PortShape {
  unsigned rx_queues = 1;
  unsigned tx_queues = 1;
  std::optional<int> numa_node{};
  bool has_control_queue = false;  ///< It comes after the others, and goes to the first worker.
};

struct WorkerPlan {
  struct Input {
    PortId port;
    std::uint16_t queue;
    friend bool operator==(const Input&, const Input&) = default;
  };

  struct Output {
    std::uint16_t queue;
    unsigned owner;  ///< The worker that fills the queue.
  };

  std::vector<Input> inputs;
  std::vector<Output> outputs;  ///< By port.
};

/// `worker_nodes` has each worker's NUMA node. A receive queue goes to the least loaded worker of
/// those on the port's node, or of all if none is. The ports' first queues go to different
/// workers, since a peer that does not spread its flows uses only those.
std::vector<WorkerPlan> plan_queues(std::span<const PortShape> ports,
                                    std::span<const int> worker_nodes);

}  // namespace segue::dataplane
