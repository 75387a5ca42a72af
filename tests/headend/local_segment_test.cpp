// Tests of segment lists that start with the headend's own SIDs, or with a binding SID.

#include <random>

#include "tests/headend/probed.hpp"

namespace segue::test {
namespace {

using testing::HasSubstr;

/// The adjacency SIDs lead to neighbor 3, except fc00:1::e4, whose neighbor does not exist. Remote
/// SIDs are routed through neighbor 2.
const std::string own_sids = R"(
  srv6.dynamic-binding-sids = "fc00:d::/64"
  local-sid = [
    {sid = "fc00:1::1", behavior = "End"},
    {sid = "fc00:1::e3", behavior = "End.X", via = "2001:db8:f::3"},
    {sid = "fc00:1::e4", behavior = "End.X", via = "2001:db8:f::4"},
    {sid = "fc00:1::d4", behavior = "End.DT4"},
    {sid = "fc00:1::b6", behavior = "End.B6.Encaps", color = 1, endpoint = "2001:db8::1"},
    {sid = "2001:db8:1::/48", behavior = "End", flavors = ["next-csid"]},
    {sid = "2001:db8:e003::/48", behavior = "End.X", flavors = ["next-csid"], via = "2001:db8:f::3"}]
)";

struct WithOwnSids : ProbedHeadend {
  explicit WithOwnSids(const std::string& more = "") : ProbedHeadend(own_sids + more) {
    route("203.0.113.0/24", endpoint, {100});
  }

  /// Sends a packet, and returns its SIDs and the neighbor that it is sent to.
  std::string segments_and_neighbor() {
    const Output output = send();
    return fmt::format("{} to {}", segments_of(output), output.frame[5]);
  }

  /// Gives the policy this list. Returns segments_and_neighbor(), or why the list is invalid.
  std::string outcome_for_list(std::initializer_list<std::string_view> sids) {
    policy(100, {.segment_lists = {list_of(sids)}});
    return why_invalid(100).empty() ? segments_and_neighbor() : why_invalid(100);
  }

  void bind(std::uint32_t color, std::string_view binding_sid, std::vector<SegmentList> lists) {
    policy(color, {.binding_sids = {{sid(binding_sid)}}, .segment_lists = std::move(lists)});
  }
};

TEST(OwnSids, AnEndIsTakenOffAndAnEndXPicksTheNeighbor) {
  WithOwnSids headend;
  EXPECT_EQ(headend.outcome_for_list({"fc00:1::1", gold}), gold + " to 2");
  EXPECT_EQ(headend.outcome_for_list({"fc00:1::e3", "3fff::1", gold}), "3fff::1 " + gold + " to 3");
  EXPECT_EQ(headend.outcome_for_list({"fc00:1::1", "fc00:1::e3", gold}), gold + " to 3");
  // A local SID after the End.X stays in the list, and brings the packet back to this node.
  EXPECT_EQ(headend.outcome_for_list({"fc00:1::e3", "fc00:1::1", gold}),
            "fc00:1::1 " + gold + " to 3");
}

TEST(OwnSids, AUsidContainerIsShifted) {
  WithOwnSids headend;
  EXPECT_EQ(headend.outcome_for_list({"2001:db8:1:5:6::"}), "2001:db8:5:6:: to 2");
  EXPECT_EQ(headend.outcome_for_list({"2001:db8:1:e003:5::", gold}),
            "2001:db8:5:: " + gold + " to 3");
  EXPECT_EQ(headend.outcome_for_list({"2001:db8:1:e003::", gold}), gold + " to 3");
}

TEST(OwnSids, AListThatCannotLeaveIsInvalid) {
  WithOwnSids headend;
  EXPECT_THAT(headend.outcome_for_list({"fc00:1::e4", gold}),
              HasSubstr("no neighbor 2001:db8:f::4"));
  EXPECT_THAT(headend.outcome_for_list({"fc00:1::1"}), HasSubstr("ends at this node"));
  EXPECT_THAT(headend.outcome_for_list({"fc00:1::d4", gold}), HasSubstr("ends at this node"));
  EXPECT_THAT(headend.outcome_for_list({"2001:db8:ffff::1", gold}),
              HasSubstr("this node's own address"));
}

TEST(OwnSids, AnAdjacencyAloneSendsThePacketAsItIsOrWithItsServiceSid) {
  WithOwnSids headend;
  EXPECT_EQ(headend.outcome_for_list({"fc00:1::e3"}), "native to 3");
  EXPECT_EQ(headend.installer().status(key(100)).total.packets, 1);
  headend.route("203.0.113.0/24", endpoint, {100}, {.service_sids = {{sid(silver)}}});
  EXPECT_EQ(headend.segments_and_neighbor(), silver + " to 3");
}

TEST(OwnSids, ProbesTakeTheSamePathAsTraffic) {
  WithOwnSids headend(echo_rule);
  headend.policy(100, {.segment_lists = {list_of({"fc00:1::e3", gold})}});
  headend.policy(200, over("fc00:1::e3"));
  headend.forwarder().probe(headend.now, headend.pool.get());
  std::set<std::string> probes;
  for (const Output& probe : forward(headend.forwarder(), std::vector<rte_mbuf*>{}))
    probes.insert(fmt::format("{} to {}", segments_of(probe), probe.frame[5]));
  EXPECT_THAT(probes, testing::ElementsAre(gold + " to 3", "2001:db8:ffff::1 to 3"));
}

TEST(OwnSids, ListsFollowAReload) {
  Headend headend;
  headend.route("203.0.113.0/24", endpoint, {100});
  headend.policy(100, {.segment_lists = {list_of({"fc00:1::e3", gold})}});
  for (const bool has_it : {true, false}) {
    must(headend.reload(fixture_config(has_it ? own_sids : "")));
    headend.settle();
    EXPECT_EQ(headend.path(), has_it ? gold : "native");
  }
}

TEST(FirstBindingSid, StandsForItsPolicysListsAndFollowsThem) {
  WithOwnSids headend;
  // Once the SID is known to be a binding SID, the route that covers it must no longer be used.
  EXPECT_EQ(headend.outcome_for_list({"2001:db8:b::1", bronze}),
            "2001:db8:b::1 " + bronze + " to 2");
  headend.bind(7, "2001:db8:b::1", {list_of({gold, silver})});
  EXPECT_EQ(headend.segments_and_neighbor(), gold + " " + silver + " " + bronze + " to 2");
  headend.bind(7, "2001:db8:b::1", {list_of({"fc00:1::e3"})});
  EXPECT_EQ(headend.segments_and_neighbor(), bronze + " to 3");
  headend.bind(7, "2001:db8:b::1", {list_of({"3fff::1"})});
  EXPECT_THAT(headend.why_invalid(100), HasSubstr("a binding SID that no valid policy has"));
  headend.route("3fff::/32", ip("2001:db8:f::3"));
  EXPECT_EQ(headend.segments_and_neighbor(), "3fff::1 " + bronze + " to 3");
  headend.withdraw(7);
  EXPECT_EQ(headend.segments_and_neighbor(), "2001:db8:b::1 " + bronze + " to 2");
}

TEST(FirstBindingSid, MayBeConfiguredOrDynamicOrInsideTheOwnLocator) {
  WithOwnSids headend;
  EXPECT_THAT(headend.outcome_for_list({"fc00:1::b6"}), HasSubstr("no valid policy"));
  headend.policy(1, over(gold));
  EXPECT_EQ(headend.segments_and_neighbor(), gold + " to 2");
  EXPECT_EQ(headend.outcome_for_list({to_string(headend.state(1).binding_sids.at(0)), bronze}),
            gold + " " + bronze + " to 2");
  EXPECT_EQ(headend.outcome_for_list({"2001:db8:1:b001::"}), "2001:db8:b001:: to 2");
  headend.bind(7, "2001:db8:1:b001::", {list_of({silver})});
  EXPECT_EQ(headend.segments_and_neighbor(), silver + " to 2");
}

TEST(FirstBindingSid, WeightsMultiply) {
  WithOwnSids headend;
  headend.bind(7, "fc00:b::7", {list_of({gold}, 3'000'000'000), list_of({silver}, 1'000'000'000)});
  headend.policy(100, {.segment_lists = {list_of({"fc00:b::7"}, 4), list_of({bronze}, 1)}});
  const std::vector<std::string> paths = headend.paths_of_flows(8000);
  EXPECT_NEAR(share(paths, gold), 0.6, 0.02);
  EXPECT_NEAR(share(paths, silver), 0.2, 0.02);
}

TEST(FirstBindingSid, DoesNotLeadToAPolicyThatDependsOnOthers) {
  WithOwnSids headend;
  const auto too_deep = HasSubstr("or a list that starts with a binding SID");
  headend.bind(100, "fc00:b::100", {list_of({"fc00:b::100", gold})});
  EXPECT_THAT(headend.why_invalid(100), HasSubstr("binding SID"));
  headend.bind(1, "fc00:b::1", {list_of({gold})});
  headend.bind(2, "fc00:b::2", {list_of({"fc00:b::1"})});
  EXPECT_THAT(headend.outcome_for_list({"fc00:b::2"}), too_deep);
  headend.policy(2, {.binding_sids = {{sid("fc00:b::2")}}, .constituents = {{Color{1}}}});
  EXPECT_THAT(headend.why_invalid(100), too_deep);
}

TEST(FirstBindingSid, PoliciesThatNameEachOtherComeToRestAndSendNoBindingSid) {
  std::mt19937 random(1);
  WithOwnSids headend;
  headend.paused = true;
  const auto some_binding_sid = [&] { return fmt::format("2001:db8:b::{}", 1 + random() % 4); };
  unsigned spliced = 0;
  for (int step = 0; step < 1000; ++step) {
    const bgp::PolicyNlri nlri{key(100 + random() % 4), static_cast<std::uint32_t>(random() % 2)};
    CandidatePath path{
        .binding_sids = {{.sid = sid(some_binding_sid()), .specified_only = random() % 4 == 0}}};
    path.segment_lists = {list_of({random() % 2 == 0 ? some_binding_sid() : gold, silver})};
    random() % 4 == 0 ? headend.withdraw(nlri) : headend.policy(nlri, path);
    for (int slices = 0; headend.headend().work(); headend.drain()) ASSERT_LT(++slices, 100);
    headend.settle();
    const std::string sent = headend.segments();
    spliced += sent.ends_with(fmt::format("{0} {0}", silver)) ? 1 : 0;
    if (sent == "native") continue;
    ASSERT_EQ(headend.headend().policies().bindings().find(sid(headend.path())), nullptr) << step;
  }
  EXPECT_GT(spliced, 10);
}

}  // namespace
}  // namespace segue::test
