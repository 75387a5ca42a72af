// An interface over rte_flow, so that tests can substitute a mock device.
#pragma once

#include <cstdint>
#include <memory>

#include "lib/base/result.hpp"

struct rte_flow;
struct rte_flow_action;
struct rte_flow_attr;
struct rte_flow_item;

namespace segue::dataplane {

class FlowDevice {
 public:
  /// Returns the implementation for a DPDK Ethernet device.
  static std::unique_ptr<FlowDevice> of(std::uint16_t device);
  virtual ~FlowDevice() = default;

  /// On failure, these functions return the driver's error message.
  virtual Result<> validate(const rte_flow_attr& attributes, const rte_flow_item* pattern,
                            const rte_flow_action* actions) = 0;
  virtual Result<rte_flow*> create(const rte_flow_attr& attributes, const rte_flow_item* pattern,
                                   const rte_flow_action* actions) = 0;
  virtual Result<> destroy(rte_flow* flow) = 0;
};

}  // namespace segue::dataplane
