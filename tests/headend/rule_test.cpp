// Tests of classifier rules and class tables, in software and offloaded with rte_flow.

#include "dataplane/offload/label_spreading.hpp"
#include "dataplane/offload/offload.hpp"
#include "tests/headend/classes.hpp"
#include "tests/headend/flow_double.hpp"

namespace segue::test {
namespace {

using dataplane::Offload;
using testing::ElementsAre;

/// Generates random rules and packets. Each field has few possible values, so that rules overlap
/// and packets often match them.
class RuleGenerator {
 public:
  explicit RuleGenerator(unsigned seed) : random_(seed) {}

  std::vector<config::ClassifierRule> rules() {
    std::vector<config::ClassifierRule> all(1 + below(40));
    for (config::ClassifierRule& each : all) {
      each.rule = {.match = match(), .drops = below(9) == 0};
      if (!each.rule.drops) each.rule.forwarding_class = static_cast<ForwardingClass>(below(8));
      if (below(12) == 0) each.rule.pattern = {Pattern::Subject::payload, "^hello"};
    }
    return all;
  }

  Sample sample() {
    const bool is_ipv4 = below(2) == 0;
    return {address(is_ipv4, "198.51.100.", "2001:db8:a::"),
            address(is_ipv4, "203.0.113.", "2001:db8:ce::"),
            protocol(),
            port(),
            port(),
            static_cast<std::uint8_t>(dscp() << 2 | below(4)),
            maybe(2, static_cast<std::uint16_t>(below(8) << 13 | vlan())),
            some_mac(),
            below(6) == 0,
            below(4) == 0 ? static_cast<Sample::Fragment>(below(3)) : Sample::Fragment::whole};
  }

 private:
  unsigned below(unsigned count) { return static_cast<unsigned>(random_() % count); }

  template <typename T>
  std::optional<T> maybe(unsigned one_in, const T& value) {
    return below(one_in) == 0 ? std::optional(value) : std::nullopt;
  }

  IpAddress address(bool is_ipv4, const char* ipv4, const char* ipv6) {
    return ip(fmt::format("{}{}", is_ipv4 ? ipv4 : ipv6, 2 + below(6)));
  }
  Prefix around(const IpAddress& host) {
    return Prefix::of(host, host.bits() - std::array{0U, 0U, 1U, 2U, 31U}[below(5)]);
  }
  std::uint8_t protocol() { return std::array<std::uint8_t, 6>{6, 6, 17, 17, 132, 47}[below(6)]; }
  std::uint16_t port() { return static_cast<std::uint16_t>(252 + below(8)); }
  std::uint8_t dscp() { return std::array<std::uint8_t, 3>{0, 10, 46}[below(3)]; }
  std::uint16_t vlan() { return std::array<std::uint16_t, 3>{0, 7, 8}[below(3)]; }
  MacAddress some_mac() { return {{2, 0, 0, 0, 0x0a, static_cast<std::uint8_t>(1 + below(2))}}; }

  PortRange range() {
    const std::uint16_t first = port();
    return {first, static_cast<std::uint16_t>(first + std::array{0, 0, 3, 60000}[below(4)])};
  }

  Match match() {
    const bool is_ipv4 = below(2) == 0;
    return {maybe(6, static_cast<PortId>(below(2))),
            maybe(5, vlan()),
            maybe(8, some_mac()),
            maybe(12, some_mac()),
            maybe(3, around(address(is_ipv4, "198.51.100.", "2001:db8:a::"))),
            maybe(2, around(address(is_ipv4, "203.0.113.", "2001:db8:ce::"))),
            maybe(2, protocol()),
            maybe(4, range()),
            maybe(2, range()),
            maybe(4, dscp()),
            maybe(10, below(2) == 0)};
  }

  std::mt19937 random_;
};

/// The reference classifier. No sample packet has a payload, so a rule with a pattern never
/// matches.
std::string expected_path(const std::vector<config::ClassifierRule>& rules, const Sample& packet) {
  const bool has_ports = packet.protocol != 47 && packet.fragment != Sample::Fragment::later;
  for (const config::ClassifierRule& each : rules) {
    const Match& m = each.rule.match;
    const std::array misses{
        each.rule.pattern.has_value(),
        m.port && *m.port != PortId{0},
        m.vlan && *m.vlan != packet.tag.value_or(0) % 4096,
        m.source_mac && *m.source_mac != packet.source_mac,
        m.destination_mac && *m.destination_mac != port_mac,
        m.source && !m.source->contains(packet.source),
        m.destination && !m.destination->contains(packet.destination),
        m.protocol && *m.protocol != packet.protocol,
        m.source_port && !(has_ports && m.source_port->contains(packet.source_port)),
        m.destination_port && !(has_ports && m.destination_port->contains(packet.destination_port)),
        m.dscp && *m.dscp != packet.traffic_class >> 2,
        m.fragment && *m.fragment != (packet.fragment != Sample::Fragment::whole)};
    if (std::ranges::count(misses, true) == 0)
      return each.rule.drops ? "rule" : sid_of_class(raw(*each.rule.forwarding_class));
  }
  return sid_of_class(packet.traffic_class >> 5);
}

config::Config with_rules(std::vector<config::ClassifierRule> rules,
                          config::InstructionSet set = {}) {
  config::Config config = classes_config();
  config.dataplane.instruction_set = set;
  config.classification = {.is_needed = true, .settings = {.flows = 64}, .rules = std::move(rules)};
  return config;
}

struct ClassifierSetup {
  const char* name;
  std::optional<FlowDouble::Quirks> device;
  config::InstructionSet instruction_set{};
};

class RandomRules : public testing::TestWithParam<ClassifierSetup> {};

TEST_P(RandomRules, ClassifyAsTheReferenceDoesThroughEveryStepOfAReload) {
  const auto& [name, quirks, instruction_set] = GetParam();
  RuleGenerator generator(1);
  Headend node(with_rules(generator.rules(), instruction_set));
  FlowDouble device(quirks.value_or(FlowDouble::Quirks{.priorities = 0}));
  stats::OffloadStatus status{};
  Offload offload(
      device, {.has_vlans = true, .driver = {.has_masks = !quirks || quirks->has_masks}}, status);
  for (int round = 0; round < 12; ++round) {
    std::vector<Sample> samples(64);
    std::vector<Bytes> frames;
    const auto arrive = [&] {
      frames.clear();
      for (Sample& each : samples) frames.push_back((each = generator.sample()).frame());
      auto mbufs = std::make_unique<Mbufs>(frames, 512);
      for (rte_mbuf* each : mbufs->all()) device.receive(*each);
      return mbufs;
    };
    // The first burst is marked under the old rules, and waits in its queue while the rules change.
    auto waiting = arrive();
    must(node.reload(with_rules(generator.rules(), instruction_set)));
    node.settle();
    for (int more = 2; more != 0; waiting = arrive()) {
      const std::vector<Output> outputs = forward(node.forwarder(), *waiting);
      for (std::size_t i = 0; i < outputs.size(); ++i) {
        ASSERT_EQ(outputs[i].path(), expected_path(node.config().classification.rules, samples[i]))
            << "round " << round << ", " << to_hex(frames[i]);
      }
      bool has_more = true;
      for (int step = 0; step < 12; ++step) has_more = offload.follow(node.engine().classifier());
      more -= has_more ? 0 : 1;
    }
  }
  EXPECT_EQ(count_of(node, stats::WorkerEvent::marks_used) != 0, quirks.has_value());
}

INSTANTIATE_TEST_SUITE_P(
    Classifier, RandomRules,
    testing::Values(ClassifierSetup{"software", {}},
                    ClassifierSetup{"scalar", {}, config::InstructionSet::plain},
                    ClassifierSetup{"offloaded", FlowDouble::Quirks{}},
                    ClassifierSetup{"like_mlx5", {{.priorities = 4, .needs_fate_action = true}}},
                    ClassifierSetup{"like_ice", {{.priorities = 1, .has_masks = false}}},
                    ClassifierSetup{"partly", {{.refusal_percent = 20}}},
                    ClassifierSetup{"forgetful", {{.fails_to_destroy = true}}}),
    [](const auto& each) { return each.param.name; });

TEST(Classifier, EachKindOfMatcherFindsTheFirstRule) {
  RuleGenerator generator(2);
  for (const std::size_t count : {20, 60, 110, 1200}) {
    // Only narrow rules are kept, so that a packet's first match may come late.
    std::vector<config::ClassifierRule> rules;
    std::vector<Rule> plain;
    while (rules.size() < count) {
      const config::ClassifierRule each = generator.rules().front();
      const Match& match = each.rule.match;
      if (!match.protocol || !match.destination_port || !match.destination) continue;
      rules.push_back(each);
      plain.push_back(each.rule);
    }
    const auto blocks =
        dataplane::RuleBlocks::build(dataplane::header_rules(plain, IpFamily::ipv4));
    ASSERT_EQ(blocks.has_value(), count < 1000);
    for (const config::InstructionSet set : instruction_sets()) {
      Headend node(with_rules(rules, set));
      std::vector<Sample> samples(150);
      std::vector<Bytes> frames(samples.size());
      std::ranges::generate(samples, [&] { return generator.sample(); });
      std::ranges::transform(samples, frames.begin(), &Sample::frame);
      const std::vector<Output> outputs = forward(node.forwarder(), Mbufs(frames, 512));
      for (std::size_t i = 0; i < outputs.size(); ++i)
        ASSERT_EQ(outputs[i].path(), expected_path(rules, samples[i]))
            << count << ", " << to_hex(frames[i]);
    }
  }
}

TEST(LabelSpreading, SharesTheFlowsOfOneTunnelAmongTheQueuesOrLeavesNoFlow) {
  using State = dataplane::LabelSpreading::State;
  const auto install = [](FlowDouble& device) {
    dataplane::LabelSpreading spreading(device, 4, true);
    State state = State::installing;
    while (state == State::installing) state = spreading.advance();
    return state;
  };
  FlowDouble device({});
  EXPECT_EQ(install(device), State::installed);
  for (const std::uint8_t protocol : std::to_array<std::uint8_t>({IPPROTO_IPIP, IPPROTO_IPV6})) {
    std::array<unsigned, 4> counts{};
    for (std::uint32_t label = 0; label < 256; ++label) {
      const Mbufs packets({Packet{
          .destination = endpoint, .protocol = protocol, .flow_label = 4099 * label % (1U << 20)}
                               .frame()});
      ++counts.at(device.receive(*packets.all().front()));
    }
    EXPECT_THAT(counts, testing::Each(64));
  }
  FlowDouble small({.refusal_percent = 2});
  EXPECT_EQ(install(small), State::refused);
  EXPECT_EQ(small.size(), 0);
}

TEST(Offload, SaysWhyEachRuleIsInSoftwareAndLeavesNoFlowBehind) {
  Headend node(classes_config(R"(classifier.rule = [
    {protocol = "udp", destination-port = "5060-5061", forwarding-class = 1},
    {protocol = "udp", dscp = "EF", forwarding-class = 2},
    {protocol = "gre", drop = true},
    {protocol = "tcp", destination-port = 443, host = "example.com", forwarding-class = 3},
    {protocol = "tcp", source = "198.51.100.2", forwarding-class = 4},
    {port = "core", drop = true}])"));
  FlowDouble device({.priorities = 1});
  stats::OffloadStatus status{};
  Offload offload(device, {.driver = {.has_masks = true}}, status);
  while (offload.follow(node.engine().classifier())) continue;
  EXPECT_THAT(status.rules, ElementsAre(1, 1, 1, 1, 1, 0, 0));
  EXPECT_EQ(status.refusal.get(), "no such priority");
  while (offload.follow(nullptr)) continue;
  EXPECT_EQ(device.size(), 0);
}

TEST(Offload, RoutingProtocolsAndProbesGetTheControlQueueAheadOfAnyMark) {
  Headend node(classes_config("classifier.offload = true"));
  FlowDouble device({.needs_fate_action = true});
  stats::OffloadStatus status{};
  Offload offload(
      device, {.driver = {.has_masks = true}, .rss_queues = 4, .has_control_queue = true}, status);
  while (offload.follow(node.engine().classifier())) continue;
  EXPECT_EQ(status.dscps[raw(stats::OffloadOutcome::offloaded)], dscp_values);
  const Mbufs packets({Sample{.destination_port = 179}.frame(), Sample{.protocol = 89}.frame(),
                       Sample{.protocol = IPPROTO_UDP, .source_port = 7784}.frame(),
                       Sample{}.frame()});
  std::vector<unsigned> queues;
  for (rte_mbuf* each : packets.all()) queues.push_back(device.receive(*each));
  EXPECT_THAT(queues, ElementsAre(4, 4, 4, 0));
}

unsigned queue_of(const FlowDouble& device, const Sample& sample) {
  const Mbufs packets({sample.frame()});
  return device.receive(*packets.all().front());
}

TEST(Offload, OtherProtocolsDoNotFollowOspfToTheControlQueueOfAnIxgbe) {
  FlowDouble device({.ignores_ipv4_protocol = true});
  stats::OffloadStatus status{};
  Offload offload(
      device,
      {.driver = host::Driver::named("net_ixgbe"), .rss_queues = 4, .has_control_queue = true},
      status);
  while (offload.follow(nullptr)) continue;
  EXPECT_EQ(queue_of(device, {.destination_port = 179}), 4);
  EXPECT_EQ(queue_of(device, {.protocol = IPPROTO_ESP}), 0);
}

TEST(Offload, MarkFlowsGetTheInputSetOfAnI40eAheadOfControlFlows) {
  Headend node(classes_config("classifier.offload = true"));
  FlowDouble device({.has_masks = false, .has_one_input_set = true});
  stats::OffloadStatus status{};
  Offload offload(
      device,
      {.driver = host::Driver::named("net_i40e"), .rss_queues = 4, .has_control_queue = true},
      status);
  for (int round = 0; round < 2; ++round) {
    while (offload.follow(nullptr)) continue;
    EXPECT_EQ(queue_of(device, {.destination_port = 179}), 4);
    EXPECT_EQ(status.control_flows, device.size());
    while (offload.follow(node.engine().classifier())) continue;
    EXPECT_EQ(status.dscps[raw(stats::OffloadOutcome::offloaded)], dscp_values);
    EXPECT_EQ(queue_of(device, {.protocol = 89}), 4);
  }
}

TEST(ClassTables, EachInterfaceHasItsOwnAndARuleOutranksIt) {
  Headend node(classes_config(R"(
    [classifier]
    dscp = {EF = 1}
    table = [{ports = ["access.7"], priority = {5 = 2}}, {ports = ["access.8"], forwarding-class = 3}]
    rule = [{destination-port = 22, forwarding-class = 0}])"));
  EXPECT_EQ(path_taken(node, {.traffic_class = 46 << 2}), sid_of_class(1));
  EXPECT_EQ(path_taken(node, {.traffic_class = 46 << 2, .tag = 7}), sid_of_class(0));
  EXPECT_EQ(path_taken(node, {.tag = 5 << 13 | 7}), sid_of_class(2));
  EXPECT_EQ(path_taken(node, {.traffic_class = 46 << 2, .tag = 8}), sid_of_class(3));
  EXPECT_EQ(path_taken(node, {.destination_port = 22, .tag = 8}), sid_of_class(0));
}

TEST(ClassTables, AClassSetsTheOuterDscpAndLeavesEcnAndTheInnerOne) {
  Headend node(classes_config("classifier = {outer-dscp = {1 = 'EF'}}"));
  const auto marks = [&](std::uint8_t traffic_class) {
    const Bytes frame =
        forward(node.forwarder(), Mbufs({Sample{.traffic_class = traffic_class}.frame()}))
            .front()
            .frame;
    return std::array<unsigned, 2>{(frame[14] << 4U | frame[15] >> 4U) & 0xffU, frame[14 + 64 + 1]};
  };
  EXPECT_THAT(marks(8 << 2 | 1), ElementsAre(46 << 2 | 1, 8 << 2 | 1));
  EXPECT_THAT(marks(16 << 2), ElementsAre(16 << 2, 16 << 2));
}

TEST(Rules, ARuleOverridesRoutingWhileItsPolicyIsValidExceptForLocalPackets) {
  Headend node(classes_config(
      "classifier.rule = [{destination-port = 443, color = 77, endpoint = '2001:db8::1'}]"));
  const Sample unrouted{.destination = ip("192.0.2.9")};
  EXPECT_EQ(path_taken(node, {}), sid_of_class(0));
  node.policy(77, over(gold));
  EXPECT_EQ(path_taken(node, {}), gold);
  EXPECT_EQ(path_taken(node, unrouted), gold);
  EXPECT_EQ(path_taken(node, {.destination = ip("198.51.100.1")}), "for_host");

  node.restart_control();
  EXPECT_EQ(path_taken(node, {}), gold);
  node.installer().finish_relearning();
  node.settle();
  EXPECT_EQ(path_taken(node, unrouted), "no_route");
}

TEST(Rules, AHitCounterFollowsItsRuleThroughAReload) {
  const std::string web = "{destination-port = 443, forwarding-class = 1}";
  Headend node(
      classes_config("classifier.rule = [{destination-port = 22, drop = true}, " + web + "]"));
  const auto hits = [&](std::size_t rule) {
    return node.installer().counters().read_rule(node.headend().rules().all()[rule]).packets;
  };
  for (const Sample& each : {Sample{}, Sample{}, Sample{.destination_port = 22}})
    path_taken(node, each);
  for (const char* other : {"23", "24"}) {
    must(node.reload(classes_config("classifier.rule = [" + web +
                                    ", {drop = true, destination-port = " + other + "}]")));
    node.settle();
    EXPECT_THAT((std::array{hits(0), hits(1)}), ElementsAre(2, 0));
  }
  must(node.reload(classes_config()));
  node.settle();
  EXPECT_EQ(node.engine().classifier(), nullptr);
}

}  // namespace
}  // namespace segue::test
