// Offloads classifier rules to one port's device, as rte_flow flows that mark packets.
//
// A mark must name the first rule that matches. So a rule is offloaded only after every earlier
// rule that overlaps it, and at a lower priority than those rules. This holds after each step,
// whatever the device refuses. A packet with no mark is checked against all the rules in software.
// The entries of the DSCP table come after the rules, and their marks mean that no rule matches.
#pragma once

#include "dataplane/classify/classifier.hpp"
#include "dataplane/offload/flow_device.hpp"
#include "dataplane/offload/flow_pattern.hpp"
#include "lib/host/drivers.hpp"

namespace segue::dataplane {

class Offload : Pinned {
 public:
  static constexpr std::size_t max_flows = 8192;
  static constexpr std::size_t max_flows_per_rule = 32;  ///< For each PacketKind.

  struct Shape {
    PortId port{};
    bool has_vlans = false;
    host::Driver driver{};
    std::uint16_t rss_queues = 1;  ///< RSS uses the queues from 0 to rss_queues - 1.
    std::uint64_t rss_types = 0;
    bool has_control_queue = false;  ///< The control queue follows the RSS queues.
  };

  Offload(FlowDevice& device, const Shape& shape, stats::OffloadStatus& status);

  /// Does a bounded part of the work to offload `classifier`, which may be null, and to steer
  /// routing protocols and BFD to the control queue, if there is one. Returns true if work remains.
  bool follow(const std::shared_ptr<const Classifier>& classifier);

 private:
  using Outcome = stats::OffloadOutcome;

  /// A rule that has been offloaded, or left in software.
  struct PlacedRule {
    Match match;
    std::optional<std::uint32_t> priority;  ///< nullopt if the rule stays in software.
  };

  void steer_by_link_and_protocol();
  void steer_by_ports();
  rte_flow* steer(const FlowPattern& pattern);
  void start(const std::shared_ptr<const Classifier>& classifier);
  void detect_mark_support();
  std::optional<Outcome> place(const Rule& rule, RuleNumber number);
  Outcome place(const Rule& rule, RuleNumber number, std::size_t kind);
  Result<> submit(const FlowPattern& pattern, std::uint32_t priority, std::uint32_t mark,
                  bool validate_only);

  FlowDevice& device_;
  Shape shape_;
  stats::OffloadStatus& status_;
  std::vector<PacketKind> kinds_;
  std::vector<std::uint16_t> queues_;
  std::shared_ptr<const Classifier> classifier_;
  std::vector<std::vector<PlacedRule>> placed_;  ///< Indexed like `kinds_`.
  std::vector<rte_flow*> flows_;
  std::vector<rte_flow*> stale_flows_;
  /// The flows that steer TCP and UDP ports to the control queue.
  std::vector<rte_flow*> port_flows_;
  bool needs_port_flows_;
  std::size_t next_ = 0;  ///< The next entry to offload: first the rules, then the DSCPs.
  std::size_t end_ = 0;
  std::uint32_t first_priority_ = 0;
  bool needs_fate_action_ = false;
  bool can_mark_ = false;
  /// A flow could not be destroyed. Its marks could look current once the generation wraps around.
  bool has_leaked_flow_ = false;
};

}  // namespace segue::dataplane
