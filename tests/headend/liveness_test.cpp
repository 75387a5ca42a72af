// Tests of liveness probes (echo and S-BFD), of failover in the data plane, and of link protection
// (FRR).

#include "tests/headend/probed.hpp"

namespace segue::test {
namespace {

using testing::Each;
using testing::HasSubstr;

CandidatePath preferred(std::uint32_t preference, CandidatePath path) {
  path.preference = preference;
  return path;
}

TEST(Liveness, ANewListIsNotUsedBeforeItsProbeIsAnswered) {
  ProbedHeadend node;
  node.policy(100, over(gold));
  node.route("203.0.113.0/24", endpoint, {100});
  EXPECT_EQ(node.path(), "native");
  node.bring_up();
  EXPECT_EQ(node.path(), gold);
}

TEST(Liveness, TheDataPlaneAloneGoesToTheOtherListsThenTheBackupThenTheIgp) {
  ProbedHeadend node;
  node.policy(100, preferred(200, {.segment_lists = {list_of({gold}), list_of({silver}, 2),
                                                     list_of({"2001:db8:400::1"})}}));
  node.policy({key(100), 2}, over(bronze));
  node.route("203.0.113.0/24", endpoint, {100});
  node.bring_up();
  const auto before = node.paths_of_flows(4000);

  node.failed_sids = {gold};
  node.wait(19ms);
  EXPECT_EQ(node.paths_of_flows(4000), before);
  node.wait(13ms);
  const auto after = node.paths_of_flows(4000);
  for (std::size_t i = 0; i < after.size(); ++i)
    ASSERT_EQ(after[i] != before[i], before[i] == gold);
  EXPECT_NEAR(share(after, silver), 2. / 3, 0.03);

  node.failed_sids = {gold, silver, "2001:db8:400::1"};
  node.wait(32ms);
  EXPECT_THAT(node.paths_of_flows(100), Each(bronze));
  node.failed_sids.insert(bronze);
  node.wait(32ms);
  EXPECT_THAT(node.paths_of_flows(100), Each("native"));
}

TEST(Liveness, NoFlowMovesAgainWhenTheControlProcessCatchesUp) {
  ProbedHeadend node;
  node.policy(100, {.segment_lists = {list_of({gold}), list_of({silver}, 2), list_of({bronze})}});
  node.route("203.0.113.0/24", endpoint, {100});
  node.bring_up();
  node.failed_sids = {gold};
  node.wait(32ms);
  const auto after_failover = node.paths_of_flows(2000);
  EXPECT_GT(node.settle(), 0);
  EXPECT_EQ(node.paths_of_flows(2000), after_failover);
  EXPECT_THAT(node.headend().take_alerts(),
              testing::ElementsAre(HasSubstr("its probes fail (timeout)")));
}

TEST(Liveness, AClassFallsBackByItsDropFlag) {
  ProbedHeadend node;
  node.policy(100, over(gold));
  node.policy(200, over(silver));
  node.policy(400, over(bronze));
  node.policy(300,
              {.constituents = {for_class(1, 100), for_class(2, 200, true), for_class(3, 400)}});
  node.route("203.0.113.0/24", endpoint, {300});
  node.bring_up();
  node.failed_sids = {gold, silver};
  node.wait(32ms);
  for (const bool has_caught_up : {false, true}) {
    if (has_caught_up) node.settle();
    EXPECT_THAT((std::array{node.path(1), node.path(2), node.path(3)}),
                testing::ElementsAre("native", "constituent_invalid", bronze));
  }
}

TEST(Liveness, AListThatFlapsStaysOutUntilItHasHeldForTheHoldDown) {
  ProbedHeadend node;
  node.policy(100, preferred(200, over(gold)));
  node.policy({key(100), 2}, over(silver));
  node.route("203.0.113.0/24", endpoint, {100});
  node.bring_up();
  for (int flap = 0; flap < 3; ++flap) {
    node.failed_sids = {gold};
    node.wait(40ms);
    node.failed_sids.clear();
    node.wait(1500ms);
    node.settle();
    EXPECT_EQ(node.session().reading.state, Liveness::held_down);
    EXPECT_EQ(node.path(), silver);
  }
  node.wait(1600ms);
  node.settle();
  EXPECT_EQ(node.path(), gold);
  EXPECT_EQ(node.session().reading.history.downs, 3);
}

TEST(Liveness, IdenticalListsShareOneProbe) {
  ProbedHeadend node;
  for (std::uint32_t color = 1; color <= 50; ++color) node.policy(color, over(gold));
  node.bring_up();
  node.probes = 0;
  node.wait(1s);
  // The range allows for the jitter of the probe interval.
  EXPECT_THAT(node.probes, testing::AllOf(testing::Ge(100), testing::Le(134)));
  for (std::uint32_t color = 1; color <= 50; ++color) node.withdraw(color);
  node.probes = 0;
  node.wait(2s);
  EXPECT_EQ(node.probes, 0);
  EXPECT_EQ(node.pool.in_use(), 0);
}

TEST(Liveness, NeitherAStalledLcoreNorAnEmptyPoolTakesAListDown) {
  ProbedHeadend node;
  node.policy(100, over(gold));
  node.bring_up();
  node.now += 10s;
  node.wait(50ms);

  std::vector<rte_mbuf*> allocated;
  while (rte_mbuf* each = rte_pktmbuf_alloc(node.pool.get())) allocated.push_back(each);
  node.wait(200ms);
  EXPECT_GT(node.forwarder().totals().drops[raw(DropReason::no_buffer)], 0);
  for (rte_mbuf* each : allocated) rte_pktmbuf_free(each);
  node.wait(50ms);
  node.settle();
  EXPECT_EQ(node.session().reading.history.downs, 0);
}

TEST(Liveness, ASessionOutlivesTheControlProcess) {
  ProbedHeadend node(
      echo_rule +
      "policy = [{color = 100, endpoint = '2001:db8::1', candidate-path = [{segment-lists "
      "= [{segments = ['2001:db8:100::1']}]}]}]");
  node.route("203.0.113.0/24", endpoint, {100});
  node.bring_up();
  node.failed_sids = {gold};
  node.wait(40ms);
  node.restart_control();
  node.settle();
  EXPECT_EQ(node.session().reading.history.last_down_reason, DownReason::timeout);
  EXPECT_EQ(node.state(100).active(), nullptr);
}

config::Config reflecting(const std::string& more) {
  config::Config config = fixture_config("reflector = {discriminators = [7], " + more + "}");
  config.node.source_address = endpoint;
  return config;
}

TEST(Liveness, AReflectorSetsTheMinimumInterval) {
  Headend tail(reflecting("least-interval-ms = 100"));
  ProbedHeadend node(
      "liveness = [{colors = [100], discriminator = 7, interval-ms = 10}, {colors = [200], "
      "discriminator = 8}]");
  node.choose_reflector = [&](const std::string&) { return &tail; };
  node.policy(100, over(gold));
  node.policy(200, over(silver));
  node.policy(300, over(bronze));
  node.bring_up();
  node.probes = 0;
  node.wait(900ms);
  node.settle();
  EXPECT_LE(node.probes, 14);
  EXPECT_NE(node.state(100).active(), nullptr);
  EXPECT_EQ(node.state(200).active(), nullptr);
  EXPECT_NE(node.state(300).active(), nullptr);
}

/// A headend whose probes get AdminDown replies on lists with a first SID in `drained`.
struct WithAdminDown : ProbedHeadend {
  WithAdminDown() : ProbedHeadend("liveness = [{discriminator = 7, interval-ms = 10}]") {
    choose_reflector = [this](const std::string& sid) {
      return drained.contains(sid) ? &out : &in;
    };
    route("203.0.113.0/24", endpoint, {100});
  }

  void drain(std::set<std::string> sids) {
    drained = std::move(sids);
    wait(1500ms);
    settle();
  }

  Headend in{reflecting("admin-down = false")};
  Headend out{reflecting("admin-down = true")};
  std::set<std::string> drained;
};

TEST(AdminDown, AListIsAvoidedWhileItsPolicyHasAnotherListOrPath) {
  WithAdminDown node;
  node.policy({key(100), 1},
              {.preference = 200, .segment_lists = {list_of({gold}), list_of({silver})}});
  node.policy({key(100), 2}, over(bronze));
  const auto in_use = [&] {
    const auto paths = node.paths_of_flows(64);
    return std::set(paths.begin(), paths.end());
  };
  node.drain({});
  EXPECT_EQ(in_use(), std::set({gold, silver}));
  node.drain({gold});
  EXPECT_EQ(in_use(), std::set({silver}));
  node.drain({gold, silver});
  EXPECT_EQ(in_use(), std::set({bronze}));
  node.drain({gold, silver, bronze});
  EXPECT_EQ(in_use(), std::set({gold, silver}));
  // An AdminDown list has not failed, so it returns to service without a hold-down.
  node.drain({silver});
  EXPECT_EQ(in_use(), std::set({gold}));
  EXPECT_EQ(node.session().reading.history.downs, 0);
}

TEST(AdminDown, ItIsProbedOnceASecondAtMostAndCanStillFail) {
  WithAdminDown node;
  node.policy(100, over(gold));
  node.drain({gold});
  node.probes = 0;
  node.wait(10s);
  node.settle();
  EXPECT_THAT(node.probes, testing::AllOf(testing::Ge(7), testing::Le(10)));
  EXPECT_EQ(node.session().reading.state, Liveness::admin_down);
  EXPECT_EQ(node.path(), gold);
  node.failed_sids = {gold};
  node.wait(5s);
  node.settle();
  EXPECT_EQ(node.path(), "native");
}

TEST(AdminDown, AnAvoidedListTakesOverWithoutTheControlProcess) {
  WithAdminDown node;
  node.policy(100, {.segment_lists = {list_of({gold}), list_of({silver})}});
  node.drain({gold});
  node.failed_sids = {silver};
  node.wait(50ms);
  EXPECT_THAT(node.paths_of_flows(64), testing::Each(gold));
}

/// Routes the silver SID through the access port. Other SIDs leave by the core port.
config::Config with_two_links(const std::string& more = "") {
  config::Config config = fixture_config(more);
  config.routes.push_back({prefix("2001:db8:200::/48"), ip("198.51.100.2")});
  return config;
}

void fail_the_core_link(Headend& node) {
  for (const bool is_up : {true, false}) node.engine().set_link(PortId{1}, is_up);
}

TEST(Protection, ALinkThatGoesDownNeedsNoProbe) {
  Headend node(with_two_links());
  node.policy(100, preferred(200, over(gold)));
  node.policy({key(100), 2}, over(silver));
  node.route("203.0.113.0/24", endpoint, {100});
  fail_the_core_link(node);
  EXPECT_EQ(node.path(), silver);
  node.engine().set_link(PortId{1}, true);
  EXPECT_EQ(node.path(), gold);
}

TEST(Protection, APolicyTakesALinksTrafficAroundIt) {
  Headend node(
      with_two_links("link-protection = [{port = 'core', color = 9, endpoint = '2001:db8::1'}]"));
  node.policy(9, over(silver));
  node.policy(100, over(gold));
  node.route("203.0.113.0/24", endpoint, {100});
  node.route("192.0.2.0/24", endpoint);
  const Output usual = node.send();
  fail_the_core_link(node);
  EXPECT_EQ(node.path(0, "192.0.2.9"), silver);
  const Output around = node.send();
  EXPECT_EQ(around.path(), silver);
  EXPECT_EQ(around.verdict.port(), PortId{0});
  EXPECT_EQ(to_hex(ByteView(around.frame).subspan(14 + 64)),
            to_hex(ByteView(usual.frame).subspan(14)));

  must(node.reload(with_two_links()));
  node.settle();
  EXPECT_EQ(node.path(), "link_down");
}

}  // namespace
}  // namespace segue::test
