#include "dataplane/workers/queue_plan.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace segue::dataplane {

std::vector<WorkerPlan> plan_queues(std::span<const PortShape> ports,
                                    std::span<const int> worker_nodes) {
  std::vector<WorkerPlan> plans(worker_nodes.size());
  std::vector<unsigned> workers(worker_nodes.size());
  std::iota(workers.begin(), workers.end(), 0);

  for (std::size_t index = 0; index < ports.size(); ++index) {
    const PortShape& port = ports[index];
    for (unsigned queue = 0; queue < port.rx_queues; ++queue) {
      const auto cost = [&](unsigned worker) {
        const auto& inputs = plans[worker].inputs;
        const bool remote = port.numa_node && worker_nodes[worker] != *port.numa_node;
        const auto same_index = std::ranges::count(inputs, queue, &WorkerPlan::Input::queue);
        return std::tuple{remote, inputs.size(), same_index};
      };
      plans[std::ranges::min(workers, {}, cost)].inputs.push_back(
          {static_cast<PortId>(index), static_cast<std::uint16_t>(queue)});
    }
    for (const unsigned worker : workers) {
      const unsigned queue = worker % port.tx_queues;
      plans[worker].outputs.push_back({static_cast<std::uint16_t>(queue), queue});
    }
  }
  for (std::size_t index = 0; index < ports.size(); ++index) {
    if (!ports[index].has_control_queue) continue;
    plans[0].inputs.push_back(
        {static_cast<PortId>(index), static_cast<std::uint16_t>(ports[index].rx_queues)});
  }
  return plans;
}

}  // namespace segue::dataplane
