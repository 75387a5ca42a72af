// What one port's device does of the classifier's work.
//
// A mark must name the first rule that matches. So a rule goes to the device only after every
// earlier one that overlaps it has, and at a lower priority than those. That holds after each
// step, and whatever the device refuses; a packet with no mark meets all the rules in software.
// The entries of the DSCP table come after the rules, and their marks say that none matches.
#pragma once

#include "dataplane/classify/classifier.hpp"
#include "dataplane/offload/flow_device.hpp"
#include "dataplane/offload/flow_pattern.hpp"
#include "lib/host/drivers.hpp"

namespace segue::dataplane {

class Offload : Pinned {
 public:
  static constexpr std::size_t most_flows = 8192;
  static constexpr std::size_t most_flows_for_a_rule = 32;  ///< In each lane.

  struct Shape {
    PortId port{};
    bool has_vlans = false;
    host::Driver driver{};
    std::uint16_t rss_queues = 1;  ///< Those from 0.
    std::uint64_t rss_types = 0;
    bool has_control_queue = false;  ///< It is the one after those.
  };

  Offload(FlowDevice& device, const Shape& shape, stats::OffloadStatus& status);

  /// Does some of what it takes for the device to follow that classifier, which may be null, and to
  /// steer the routing protocols and BFD to any control queue. True if there is more.
  bool follow(const std::shared_ptr<const Classifier>& classifier);

 private:
  using Outcome = stats::OffloadOutcome;

  /// A rule that has been dealt with.
  struct Placed {
    Match match;
    std::optional<std::uint32_t> priority;  ///< With none, it is in software.
  };

  void steer_by_link_and_protocol();
  void steer_by_ports();
  rte_flow* steer(const FlowPattern& pattern);
  void start(const std::shared_ptr<const Classifier>& classifier);
  void ask_the_device();
  std::optional<Outcome> place(const Rule& rule, RuleNumber number);
  Outcome place(const Rule& rule, RuleNumber number, std::size_t kind);
  Result<> submit(const FlowPattern& pattern, std::uint32_t priority, std::uint32_t mark,
                  bool only_ask);

  FlowDevice& device_;
  Shape shape_;
  stats::OffloadStatus& status_;
  std::vector<PacketKind> kinds_;
  std::vector<std::uint16_t> queues_;
  std::shared_ptr<const Classifier> classifier_;
  std::vector<std::vector<Placed>> placed_;  ///< By lane.
  std::vector<rte_flow*> flows_;
  std::vector<rte_flow*> stale_flows_;
  std::vector<rte_flow*> port_flows_;  ///< Those that lead TCP and UDP to the control queue.
  bool owes_port_flows_;
  std::size_t next_ = 0;  ///< The rules, and then the DSCPs.
  std::size_t end_ = 0;
  std::uint32_t first_priority_ = 0;
  bool needs_a_fate_ = false;
  bool marks_ = false;
  bool has_lost_a_flow_ = false;  ///< It would not go, so its marks may one day look new.
};

}  // namespace segue::dataplane
