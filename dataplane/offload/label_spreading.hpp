// Spreads SRv6 packets over a port's queues by their flow labels, with rte_flow flows. RSS alone
// hashes the outer addresses, which are the same for all the traffic from one PE to one SID.
#pragma once

#include <vector>

#include "dataplane/offload/flow_device.hpp"
#include "dataplane/offload/flow_pattern.hpp"

namespace segue::dataplane {

class LabelSpreading {
 public:
  /// The flows match this many of the label's low bits.
  static constexpr unsigned label_bits = 6;

  enum class State : std::uint8_t { installing, installed, refused };

  /// The device must honor partial masks.
  LabelSpreading(FlowDevice& device, std::uint16_t queues, bool has_vlans);

  /// Does a bounded part of the work. If the device refuses a flow, the others are removed again.
  State advance();

 private:
  bool install(const PacketKind& kind, std::uint32_t label);

  FlowDevice& device_;
  std::uint16_t queues_;
  std::vector<std::pair<PacketKind, std::uint32_t>> wanted_;
  std::vector<rte_flow*> flows_;
  bool is_refused_ = false;
};

}  // namespace segue::dataplane
