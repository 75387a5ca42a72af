// The boundary to rte_flow, behind which a test can put a device of its own.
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
  /// That of an Ethernet device.
  static std::unique_ptr<FlowDevice> of(std::uint16_t device);
  virtual ~FlowDevice() = default;

  /// The errors have the driver's words.
  virtual Result<> validate(const rte_flow_attr& attributes, const rte_flow_item* pattern,
                            const rte_flow_action* actions) = 0;
  virtual Result<rte_flow*> create(const rte_flow_attr& attributes, const rte_flow_item* pattern,
                                   const rte_flow_action* actions) = 0;
  virtual Result<> destroy(rte_flow* flow) = 0;
};

}  // namespace segue::dataplane
