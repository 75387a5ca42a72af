#include "dataplane/offload/offload.hpp"

#include <numeric>

#include "dataplane/classify/mark.hpp"

namespace segue::dataplane {
namespace {

/// Limits the work in one call, because a device may take a millisecond for each step.
constexpr std::size_t max_steps_per_call = 16;

rte_flow_attr ingress_at(std::uint32_t priority) {
  rte_flow_attr attributes{};
  attributes.priority = priority;
  attributes.ingress = 1;
  return attributes;
}

/// Identifies a control protocol. A port of 0 matches any port.
struct ControlTraffic {
  std::uint8_t protocol;
  std::uint16_t source;
  std::uint16_t destination;
};

constexpr std::uint8_t ospf_protocol = 89;

/// BGP, BFD (single-hop, echo and multihop) and S-BFD.
constexpr auto control_traffic = std::to_array<ControlTraffic>({{IPPROTO_TCP, 0, 179},
                                                                {IPPROTO_TCP, 179, 0},
                                                                {IPPROTO_UDP, 0, 3784},
                                                                {IPPROTO_UDP, 0, 3785},
                                                                {IPPROTO_UDP, 0, 4784},
                                                                {IPPROTO_UDP, 0, 7784},
                                                                {IPPROTO_UDP, 7784, 0}});

/// IS-IS multicast addresses: level 1, level 2 and point-to-point.
constexpr auto control_macs = std::to_array<MacAddress>({{{0x01, 0x80, 0xc2, 0, 0, 0x14}},
                                                         {{0x01, 0x80, 0xc2, 0, 0, 0x15}},
                                                         {{0x09, 0, 0x2b, 0, 0, 0x05}}});

PortBlock exact_port(std::uint16_t port) {
  return port != 0 ? PortBlock{port, 0xffff} : PortBlock{};
}

}  // namespace

Offload::Offload(FlowDevice& device, const Shape& shape, stats::OffloadStatus& status)
    : device_(device),
      shape_(shape),
      status_(status),
      queues_(shape.rss_queues),
      needs_port_flows_(shape.has_control_queue) {
  std::iota(queues_.begin(), queues_.end(), 0);
  for (const bool is_tagged : {false, true}) {
    for (const IpFamily family : {IpFamily::ipv4, IpFamily::ipv6}) {
      if (is_tagged && !shape.has_vlans) continue;
      kinds_.push_back({family, IPPROTO_TCP, is_tagged});
      kinds_.push_back({family, IPPROTO_UDP, is_tagged});
    }
  }
  status_.has_rss = shape.rss_types != 0;
  if (shape.has_control_queue) steer_by_link_and_protocol();
}

/// Creates a flow that sends matching packets to the control queue. Returns null if the device
/// refuses the flow.
rte_flow* Offload::steer(const FlowPattern& pattern) {
  const rte_flow_action_queue queue{shape_.rss_queues};
  const std::array<rte_flow_action, 2> actions{{{RTE_FLOW_ACTION_TYPE_QUEUE, &queue}, {}}};
  const auto made = device_.create(ingress_at(0), pattern.items(), actions.data());
  if (made) {
    ++status_.control_flows;
  } else if (status_.control_refusal.get().empty()) {
    status_.control_refusal.set(made.error());
  }
  return made.value_or(nullptr);
}

void Offload::steer_by_link_and_protocol() {
  steer(FlowPattern(RTE_ETHER_TYPE_ARP, {}));
  for (const MacAddress& mac : control_macs) steer(FlowPattern(0, mac));
  // With such a driver, a flow for OSPF would also match all ESP, GRE, ICMP and SRv6 traffic.
  if (shape_.driver.merges_other_protocols) return;
  for (const PacketKind& kind : kinds_) {
    if (kind.protocol == IPPROTO_TCP)
      steer(FlowPattern({kind.family, ospf_protocol, kind.is_tagged}, {}, {}));
  }
}

void Offload::steer_by_ports() {
  needs_port_flows_ = false;
  for (const PacketKind& kind : kinds_) {
    for (const auto& [protocol, source, destination] : control_traffic) {
      if (protocol != kind.protocol) continue;
      if (rte_flow* flow =
              steer(FlowPattern(kind, {}, {exact_port(source), exact_port(destination)})))
        port_flows_.push_back(flow);
    }
  }
}

bool Offload::follow(const std::shared_ptr<const Classifier>& classifier) {
  if (classifier != classifier_) start(classifier);
  std::size_t steps = 0;
  for (; steps < max_steps_per_call && !stale_flows_.empty(); ++steps) {
    has_leaked_flow_ |= !device_.destroy(stale_flows_.back());
    stale_flows_.pop_back();
  }
  const bool marks_have_the_input_set =
      shape_.driver.has_one_input_set && (status_.is_tried || !stale_flows_.empty());
  if (needs_port_flows_ && !marks_have_the_input_set) steer_by_ports();
  // If the device cannot mark packets, a step makes no call to the device, and is not counted.
  for (; steps < max_steps_per_call && next_ < end_; steps += can_mark_ ? 1 : 0, ++next_) {
    if (next_ == 0) detect_mark_support();
    const std::span<const Rule> rules = classifier_->rules();
    const bool is_a_rule = next_ < rules.size();
    const auto outcome =
        is_a_rule ? place(rules[next_], static_cast<RuleNumber>(next_ + 1))
                  : place({{.dscp = static_cast<std::uint8_t>(next_ - rules.size())}}, no_rule);
    if (outcome) ++(is_a_rule ? status_.rules : status_.dscps)[raw(*outcome)];
    if (!flows_.empty()) classifier_->trust_marks(shape_.port);
  }
  return !stale_flows_.empty() || next_ < end_;
}

void Offload::start(const std::shared_ptr<const Classifier>& classifier) {
  classifier_ = classifier;
  std::ranges::copy(std::exchange(flows_, {}), std::back_inserter(stale_flows_));
  placed_.assign(kinds_.size(), {});
  status_.is_tried = classifier && classifier->settings().offloads;
  if (status_.is_tried && shape_.driver.has_one_input_set) {
    needs_port_flows_ = shape_.has_control_queue;
    status_.control_flows -= static_cast<std::uint32_t>(port_flows_.size());
    std::ranges::copy(std::exchange(port_flows_, {}), std::back_inserter(stale_flows_));
  }
  status_.rules = status_.dscps = {};
  status_.refusal = {};
  next_ = 0;
  end_ = status_.is_tried ? classifier->rules().size() + dscp_values : 0;
}

/// Finds out whether the device can mark packets, and how. ice and i40e accept a MARK action alone,
/// at priority 0. mlx5 also needs a fate action (QUEUE or RSS).
void Offload::detect_mark_support() {
  const FlowPattern sample({IpFamily::ipv4, IPPROTO_UDP}, {}, {{}, exact_port(9)});
  const auto validate_at = [&](std::uint32_t priority) {
    return submit(sample, priority, mark_of(0, false, no_rule), true);
  };
  needs_fate_action_ = false;
  const Result<> alone =
      has_leaked_flow_
          ? tl::unexpected(std::string("it has kept a flow that it was told to remove"))
          : validate_at(0);
  needs_fate_action_ = !alone;
  can_mark_ = alone || (!has_leaked_flow_ && validate_at(0));
  if (!can_mark_) status_.refusal.set(alone.error());
  // If the device supports a second priority, priority 0 is left to the control traffic.
  first_priority_ = can_mark_ && status_.control_flows != 0 && validate_at(1) ? 1 : 0;
}

/// Offloads a rule for each kind of packet that it can match. Returns nullopt if the rule is for
/// another port.
std::optional<Offload::Outcome> Offload::place(const Rule& rule, RuleNumber number) {
  if (rule.match.port.value_or(shape_.port) != shape_.port) return std::nullopt;
  if (!can_mark_) return rule.pattern ? Outcome::pattern : Outcome::refused;
  std::optional<Outcome> outcome;
  for (std::size_t kind = 0; kind < kinds_.size(); ++kind) {
    if (!kinds_[kind].can_match(rule.match)) continue;
    const Outcome own = place(rule, number, kind);
    if (outcome.value_or(Outcome::offloaded) == Outcome::offloaded) outcome = own;
  }
  return outcome.value_or(Outcome::protocol);
}

Offload::Outcome Offload::place(const Rule& rule, RuleNumber number, std::size_t kind) {
  const Match& match = rule.match;
  std::vector<PlacedRule>& earlier = placed_[kind];
  const auto keep_in_software = [&](Outcome reason) {
    // Once there is no room, no later rule is offloaded, so this rule need not be recorded.
    if (reason != Outcome::no_room) earlier.push_back({match, std::nullopt});
    return reason;
  };
  if (flows_.size() + max_flows_per_rule > max_flows) return keep_in_software(Outcome::no_room);
  if (rule.pattern) return keep_in_software(Outcome::pattern);
  std::uint32_t priority = first_priority_;
  for (const PlacedRule& other : earlier) {
    if (!other.match.overlaps(match)) continue;
    if (!other.priority) return keep_in_software(Outcome::behind);
    priority = std::max(priority, *other.priority + 1);
  }
  const std::vector<MatchPiece> pieces =
      pieces_of(match, shape_.driver.has_masks, max_flows_per_rule);
  if (pieces.empty()) return keep_in_software(Outcome::too_wide);

  const std::uint32_t mark = mark_of(classifier_->generation(), kinds_[kind].is_tagged, number);
  for (const MatchPiece& piece : pieces) {
    // If a piece is refused, the pieces already installed stay, because their marks are correct.
    if (const auto made = submit(FlowPattern(kinds_[kind], match, piece), priority, mark, false);
        !made) {
      if (status_.refusal.get().empty()) status_.refusal.set(made.error());
      return keep_in_software(Outcome::refused);
    }
  }
  earlier.push_back({match, priority});
  return Outcome::offloaded;
}

Result<> Offload::submit(const FlowPattern& pattern, std::uint32_t priority, std::uint32_t mark,
                         bool validate_only) {
  const rte_flow_action_mark id{mark};
  const rte_flow_action_queue first_queue{0};
  const rte_flow_action_rss spread{RTE_ETH_HASH_FUNCTION_DEFAULT,
                                   0,
                                   shape_.rss_types,
                                   0,
                                   shape_.rss_queues,
                                   nullptr,
                                   queues_.data()};
  std::array<rte_flow_action, 3> actions{{{RTE_FLOW_ACTION_TYPE_MARK, &id}}};
  if (needs_fate_action_) {
    actions[1] = shape_.rss_queues > 1 ? rte_flow_action{RTE_FLOW_ACTION_TYPE_RSS, &spread}
                                       : rte_flow_action{RTE_FLOW_ACTION_TYPE_QUEUE, &first_queue};
  }
  if (validate_only) return device_.validate(ingress_at(priority), pattern.items(), actions.data());
  return device_.create(ingress_at(priority), pattern.items(), actions.data())
      .map([&](rte_flow* flow) { flows_.push_back(flow); });
}

}  // namespace segue::dataplane
