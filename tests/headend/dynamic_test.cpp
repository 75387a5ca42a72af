// Tests of dynamic candidate paths, segment descriptors (types I, J and K) and on-demand policies.

#include "control/bgp_ls/export/report.hpp"
#include "tests/headend/probed.hpp"

namespace segue::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

const std::string sid_b = "2001:db8:b0::";
const std::string sid_t = "2001:db8:d0::";
const std::string a_to_b = "2001:db8:a0:b::";

/// The IGP's shortest path is h-a-t. The path through b has less delay, and the path through c
/// avoids a.
config::Config network(const std::string& more, unsigned delay_of_b = 10) {
  return fixture_config(more + fmt::format(R"(
    [topology]
    affinities = {{red = 40}}
    node = [{{name = "h", router-ids = ["192.0.2.1"]}},
            {{name = "a", router-ids = ["2001:db8::a"], sid = "2001:db8:a0::"}},
            {{name = "b", router-ids = ["2001:db8::b"], sid = "2001:db8:b0::"}},
            {{name = "c", router-ids = ["2001:db8::c"], sid = "2001:db8:c0::"}},
            {{name = "t", router-ids = ["2001:db8::1"], sid = "2001:db8:d0::", locator = "2001:db8:d0::/48"}}]
    link = [{{from = "h", to = "a", delay = 10, addresses = ["2001:db8:f::1", "2001:db8:f::2"]}},
            {{from = "h", to = "c", delay = 500, igp-metric = 50, addresses = ["2001:db8:f::1", "2001:db8:f::3"]}},
            {{from = "a", to = "t", delay = 100, affinities = ["red"], srlgs = [7]}},
            {{from = "a", to = "b", delay = 10, interface-ids = [5, 6], addresses = ["2001:db8:1::a", "2001:db8:1::b"], sids = ["2001:db8:a0:b::", "2001:db8:b0:a::"]}},
            {{from = "b", to = "t", delay = {}}},
            {{from = "c", to = "t", delay = 500}}]
    )",
                                           delay_of_b));
}

std::string steered(const std::string& path) {
  return "policy = [{color = 1, endpoint = '2001:db8::1', candidate-path = [{" + path + "}]}]\n";
}

/// Returns a steered packet's SIDs and the last octet of its destination MAC address, or the reason
/// why the policy is invalid.
std::string outcome_of(Headend& node) {
  node.route("203.0.113.0/24", endpoint, {1});
  const control::Policy& policy = node.state(1);
  if (policy.active() == nullptr)
    return must(
        node.headend().policies().validator().why_invalid(key(1), policy, policy.candidates.at(0)));
  const Output output = node.send();
  return fmt::format("{} by {}", segments_of(output), output.frame[5]);
}

std::string outcome_of(const std::string& path, const std::string& more = "") {
  Headend node(network(steered(path) + more));
  return outcome_of(node);
}

std::string with_segments(const std::string& segments) {
  return "segment-lists = [{segments = [" + segments + "]}]";
}

TEST(Dynamic, EachObjectiveAndConstraintReachesTheWire) {
  const std::string by_b = sid_b + " " + sid_t + " by 2";
  EXPECT_EQ(outcome_of("dynamic = {}"), sid_t + " by 2");
  EXPECT_EQ(outcome_of("dynamic.metric = 'delay'"), by_b);
  EXPECT_EQ(outcome_of("dynamic = {metric = 'delay', max-sids = 1}"), sid_t + " by 2");
  EXPECT_EQ(outcome_of("dynamic.exclude-any = ['red']"), by_b);
  EXPECT_EQ(outcome_of("dynamic.exclude-srlgs = [7]"), by_b);
  EXPECT_EQ(outcome_of("dynamic.exclude-nodes = ['2001:DB8::A']"), sid_t + " by 3");
}

TEST(Dynamic, WithNoSolutionItIsInvalidAndSaysWhy) {
  EXPECT_EQ(outcome_of("dynamic.include-all = [40]"), "no solution: no path meets the constraints");
  EXPECT_EQ(outcome_of("dynamic = {metric = 'delay', max-metric = 29}"),
            "no solution: the least delay metric is 30, which is over the bound of 29");
  EXPECT_EQ(outcome_of("dynamic = {exclude-nodes = ['c'], exclude-srlgs = [7], max-sids = 1}"),
            "no solution: no list of up to 1 SID meets the constraints");
  Headend without_topology(fixture_config(steered("dynamic = {}")));
  EXPECT_THAT(outcome_of(without_topology), HasSubstr("no node with this headend's router id"));
}

TEST(Dynamic, ItsMetricFeedsBestPath) {
  Headend node(
      network("on-demand = [{color = 1, metric = 'delay'}]\nsr-policy.metric = 'delay'\n"));
  node.route("203.0.113.0/24", endpoint, {1});
  node.route("203.0.113.0/24", ip("2001:db8::c"), {1}, {}, 1);
  EXPECT_EQ(node.segments(), sid_b + " " + sid_t);
  config::Config slow = network(
      "on-demand = [{color = 1, metric = 'delay', exclude-nodes = ['a']}]\nsr-policy.metric = "
      "'delay'\n");
  must(node.reload(std::move(slow)));
  node.settle();
  EXPECT_EQ(node.segments(), "2001:db8:c0::");
}

TEST(Dynamic, ANewListWaitsForItsProbeWhileTheOldOneWorks) {
  const std::string more = steered("dynamic.metric = 'delay'") + echo_rule;
  ProbedHeadend node(network(more));
  node.route("203.0.113.0/24", endpoint, {1});
  node.bring_up();
  ASSERT_EQ(node.path(), sid_b);
  must(node.reload(network(more, 900)));
  node.settle();
  EXPECT_EQ(node.path(), sid_b);
  node.bring_up();
  EXPECT_EQ(node.path(), sid_t);
  EXPECT_EQ(node.headend().policies().probe_sessions().all().size(), 1U);
}

TEST(Dynamic, ListsThatDifferOnlyInTheirNeighborAreProbedApart) {
  ProbedHeadend node(
      network(echo_rule + "on-demand = [{color = 1}, {color = 2, exclude-nodes = ['a']}]\n"));
  node.route("203.0.113.0/24", endpoint, {1, 2});
  node.bring_up();
  EXPECT_EQ(node.headend().policies().probe_sessions().all().size(), 2U);
  EXPECT_EQ(node.engine().tables().probe_extent, 3U);
}

TEST(Dynamic, PoliciesAreComputedInOrderOfPriority) {
  Headend node(network(
      R"(on-demand = [{color = 1, priority = 9, metric = "te"}, {color = 2, priority = 3, metric = "delay"},
                                       {color = 3, priority = 6}])"));
  node.route("203.0.113.0/24", endpoint, {1, 2, 3});
  control::Underlay underlay(node.config());
  std::vector<std::uint32_t> order;
  const auto path_of_color = [&](const PolicyKey& each) {
    return node.config().on_demand.templates.at(each.color).path;
  };
  bgp::ls::LinkStateRib link_state;
  srdb::SrDatabase srdb(underlay, link_state);
  srdb.reconfigure(node.config());
  for (const std::uint32_t color : {1, 2, 3})
    srdb.add(key(color), path_of_color(key(color)), path_of_color(key(color)).priority);
  while (!srdb.is_settled()) {
    Budget budget(1);
    srdb.work(budget, [&](const PolicyKey& each) { return path_of_color(each).priority; });
    while (const auto each = srdb.changed().pop()) order.push_back(raw(each->color));
  }
  EXPECT_THAT(order, ElementsAre(2, 3, 1));
}

TEST(Dynamic, ItsConstraintsAreReported) {
  Headend node(
      network(steered("dynamic = {metric = 'delay', exclude-any = ['red'], include-all = [1], "
                      "exclude-srlgs = [7], max-metric = 99, max-sids = 3}")));
  const control::Candidate& path = node.state(1).candidates.at(0);
  EXPECT_EQ(
      to_hex(report_attribute(node.headend().policies(), key(1), path, {}, control::Detail::full)),
      to_hex(hex("04b2 0008 80 00 1000 00000064  04b4 0044 8000 0000 0000 00 00"
                 "04b8 0010 02 00 01 00 00000000 00000100 00000002  04b9 0004 00000007"
                 "04bf 000c 01 90 0000 00000000 00000063  04bf 000c 04 10 0000 00000000 00000003"
                 "04b5 000c 8400 0000 0000 00 00 00000001")));
}

TEST(Descriptors, OfTypesIJAndKAreResolved) {
  EXPECT_EQ(outcome_of(with_segments("{node = '2001:db8::b'}, {node = '2001:db8::1'}")),
            sid_b + " " + sid_t + " by 2");
  EXPECT_EQ(outcome_of(with_segments("{node = '2001:db8::a', interface-id = 5}")),
            a_to_b + " by 2");
  EXPECT_EQ(outcome_of(with_segments(
                "{local-address = '2001:db8:1::a', remote-address = '2001:db8:1::b'}")),
            a_to_b + " by 2");
  EXPECT_EQ(
      outcome_of(with_segments(
          "{local-address = '2001:db8:f::1', remote-address = '2001:db8:f::3'}, '2001:db8::9'")),
      "2001:db8::9 by 3");
}

TEST(Descriptors, AFailedSegmentIsNamedInTheReason) {
  for (const auto& [segment, reason] : std::map<std::string, std::string>{
           {"{node = '2001:db8::e'}",
            "segment 2, (type I: 2001:db8::e), cannot be resolved: the topology has no such node"},
           {"{node = '2001:db8::b', algorithm = 128}", "it advertises no SID for that algorithm"},
           {"{node = '2001:db8::a', interface-id = 5, remote-node = '2001:db8::c'}",
            "the topology has no such link"},
           {"{node = '2001:db8::a', sid = '2001:db8:b0::', verify = true}",
            "the topology has another SID for it"},
           {"{sid = '2001:db8:99::', verify = true}",
            "segment 2, 2001:db8:99::, fails its check: the topology has no such SID"},
           {"{node = '2001:db8::b', sid = '2001:db8:b0::', verify = true}", sid_b + " by 2"},
           {"{node = '2001:db8::a', sid = '2001:db8:99::'}", "2001:db8:99:: by 2"}}) {
    EXPECT_THAT(outcome_of(with_segments("'2001:db8:a0::', " + segment)), HasSubstr(reason));
  }
}

TEST(Descriptors, AListFromBgpRecoversWhenTheTopologyComesAndTheLastSegmentMayBeChecked) {
  Headend node;
  node.policy(1,
              {.segment_lists = {{.segments = {{.type = 'I', .addresses = {ip("2001:db8::b")}}}}}});
  EXPECT_THAT(outcome_of(node), HasSubstr("no such node"));
  must(node.reload(network("")));
  node.settle();
  EXPECT_EQ(outcome_of(node), sid_b + " by 2");
  must(node.reload(network("sr-policy.check-last-segment = true\n")));
  node.settle();
  EXPECT_THAT(outcome_of(node), HasSubstr("it does not lead to the endpoint"));
  node.policy(1, over("2001:db8:d0:46::"));
  EXPECT_EQ(outcome_of(node), "2001:db8:d0:46:: by 2");
}

const std::string per_flow_template = R"(
  on-demand = [{color = 77, metric = "delay"}, {color = 78}, {color = 79, endpoints = ["3fff::/20"]},
               {color = 300, constituents = [{color = 77, forwarding-class = 5}, {color = 78, forwarding-class = 0}]}]
)";

void advance_clock_to(Headend& node, std::chrono::seconds until) {
  node.headend().on_demand().tick(control::OnDemand::Time(until));
  node.settle();
}

TEST(OnDemand, APolicyComesWithItsFirstRouteAndLingersAfterItsLast) {
  Headend node(network(per_flow_template + "srv6.dynamic-binding-sids = 'fc00:0:b::/64'\n"));
  const auto policies = [&] { return node.headend().policies().all().size(); };
  node.route("203.0.113.0/24", endpoint, {300, 79});
  EXPECT_THAT((std::array{node.path(0), node.path(5), node.path(1)}),
              ElementsAre(sid_t, sid_b, "native"));
  EXPECT_EQ(policies(), 3U);

  node.withdraw(prefix("203.0.113.0/24"));
  advance_clock_to(node, 59s);
  node.route("203.0.113.0/24", endpoint, {300});
  advance_clock_to(node, 100s);
  node.route("203.0.113.0/24", endpoint, {77});
  advance_clock_to(node, 159s);
  EXPECT_EQ(policies(), 3U);
  advance_clock_to(node, 160s);
  EXPECT_EQ(policies(), 1U);
  EXPECT_EQ(node.path(0), sid_b);
  must(node.reload(network("")));
  node.settle();
  EXPECT_EQ(policies(), 0U);
  must(node.reload(network(per_flow_template)));
  node.settle();
  EXPECT_EQ(node.path(0), sid_b);
}

TEST(OnDemand, APolicyOverTheLimitIsRefusedWholeAndCreatedWhenThereIsRoom) {
  Headend node(
      network(per_flow_template + "sr-policy = {max-on-demand = 3, on-demand-linger = 0}\n"));
  node.route("192.0.2.0/24", ip("2001:db8::b"), {77});
  node.route("203.0.113.0/24", endpoint, {300});
  EXPECT_EQ(node.headend().policies().all().size(), 1U);
  EXPECT_THAT(node.headend().take_alerts(),
              ElementsAre(HasSubstr("limit of 3 (sr-policy.max-on-demand)")));
  node.withdraw(prefix("192.0.2.0/24"));
  EXPECT_EQ(node.path(5), sid_b);
}

TEST(OnDemand, APathFromBgpMayOutrankIt) {
  Headend node(network(per_flow_template));
  node.route("203.0.113.0/24", endpoint, {77});
  CandidatePath path = over(gold);
  path.preference = 101;
  node.policy(77, path);
  EXPECT_EQ(node.path(), gold);
  node.withdraw(77);
  EXPECT_EQ(node.path(), sid_b);
}

}  // namespace
}  // namespace segue::test
