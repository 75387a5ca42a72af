// Assigns receive and transmit queues to workers. Each queue has one user, so it needs no lock. If
// a device has fewer transmit queues than there are workers, each worker without a queue passes its
// packets through a dedicated ring to a worker that has one.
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
  bool has_control_queue = false;  ///< The control queue is last, and the first worker polls it.
};

struct WorkerPlan {
  struct Input {
    PortId port;
    std::uint16_t queue;
    friend bool operator==(const Input&, const Input&) = default;
  };

  struct Output {
    std::uint16_t queue;
    unsigned owner;  ///< The worker that transmits on the queue.
  };

  std::vector<Input> inputs;
  std::vector<Output> outputs;  ///< Indexed by PortId.
};

/// `worker_nodes` has each worker's NUMA node. A receive queue goes to the least loaded worker on
/// the port's node, or on any node if the port's has no worker. The ports' first queues go to
/// different workers, because a peer that does not spread its flows uses only those queues.
std::vector<WorkerPlan> plan_queues(std::span<const PortShape> ports,
                                    std::span<const int> worker_nodes);

}  // namespace segue::dataplane
