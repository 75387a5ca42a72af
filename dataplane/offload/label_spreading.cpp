#include "dataplane/offload/label_spreading.hpp"

#include <netinet/in.h>

namespace segue::dataplane {

LabelSpreading::LabelSpreading(FlowDevice& device, std::uint16_t queues, bool has_vlans)
    : device_(device), queues_(queues) {
  for (const bool is_tagged : {false, true}) {
    if (is_tagged && !has_vlans) continue;
    // mlx5 matches the protocol that follows any SRH, and refuses a flow that names the SRH.
    for (const std::uint8_t protocol : std::to_array<std::uint8_t>({IPPROTO_IPIP, IPPROTO_IPV6})) {
      // The value 0 is left to RSS, or all the packets without a label would share one queue.
      for (std::uint32_t label = 1; label < 1U << label_bits; ++label)
        wanted_.emplace_back(PacketKind{IpFamily::ipv6, protocol, is_tagged}, label);
    }
  }
}

LabelSpreading::State LabelSpreading::advance() {
  // A device may take a millisecond for each flow.
  constexpr unsigned max_steps = 16;
  for (unsigned step = 0; step < max_steps; ++step) {
    if (is_refused_) {
      if (flows_.empty()) return State::refused;
      // A flow that the device keeps does no harm, because it always picks the same queue.
      std::ignore = device_.destroy(flows_.back());
      flows_.pop_back();
    } else {
      if (flows_.size() == wanted_.size()) return State::installed;
      const auto& [kind, label] = wanted_[flows_.size()];
      is_refused_ = !install(kind, label);
    }
  }
  return State::installing;
}

bool LabelSpreading::install(const PacketKind& kind, std::uint32_t label) {
  rte_flow_attr attributes{};
  attributes.ingress = 1;
  const rte_flow_action_queue queue{static_cast<std::uint16_t>(label % queues_)};
  const std::array<rte_flow_action, 2> actions{{{RTE_FLOW_ACTION_TYPE_QUEUE, &queue}, {}}};
  const FlowPattern pattern(kind, {}, {.label = label, .label_mask = (1U << label_bits) - 1});
  const auto made = device_.create(attributes, pattern.items(), actions.data());
  if (made) flows_.push_back(*made);
  return made.has_value();
}

}  // namespace segue::dataplane
