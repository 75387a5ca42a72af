// Tests of service routes (RFC 9252), of best path and multipath among them, and of per-peer
// limits.

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using testing::Each;
using testing::HasSubstr;

const std::string service = "2001:db8:1:e000::";
const IpAddress other_edge = ip("2001:db8::2");

bgp::Attributes with_sid(std::string_view text, const std::vector<std::uint32_t>& colors = {},
                         std::string_view target = "65000:1") {
  bgp::Attributes attributes{
      .extended_communities = {bgp::ExtendedCommunity::of(must(parse_route_target(target)))},
      .service_sids = {{sid(text), info(Behavior::end_dt46).code}}};
  for (const std::uint32_t color : colors)
    attributes.extended_communities.push_back(bgp::ExtendedCommunity::of({Color{color}}));
  return attributes;
}

bgp::VpnNlri vpn(std::string_view to = "203.0.113.0/24", std::uint64_t distinguisher = 1,
                 std::uint32_t label = implicit_null) {
  return {RouteDistinguisher{distinguisher}, prefix(to), label};
}

std::size_t routes_in_rib(Headend& headend, Family family) {
  return headend.headend().importer().rib_in(0)->routes[raw(family)];
}

TEST(Service, AGlobalRoutesSidFollowsThePolicysList) {
  Headend headend;
  headend.route("203.0.113.0/24", endpoint, {}, with_sid(service, {300}));
  EXPECT_EQ(headend.segments(), service);
  headend.policy(100, {.segment_lists = {list_of({gold, silver})}});
  headend.policy(300, {.constituents = {for_class(1, 100)}});
  EXPECT_EQ(headend.segments(0), service);
  EXPECT_EQ(headend.segments(1), gold + " " + silver + " " + service);
}

TEST(Service, ASidOfKnownStructureIsPackedIntoTheLastContainer) {
  Headend headend(vpn_config("srv6.compress = true"));
  const auto usids = [](std::initializer_list<std::string_view> sids) {
    CandidatePath path{.segment_lists = {list_of(sids)}};
    for (Segment& each : path.segment_lists[0].segments) each.structure = {43, 32, 16, 0, 80};
    return path;
  };
  headend.policy(100, usids({"2001:db8:a1::", "2001:db8:a2::"}));
  bgp::Attributes attributes = with_sid("2001:db8:1::", {100});
  attributes.service_sids[0].structure = {32, 16, 16, 0, 16, 48};
  headend.announce({endpoint, {vpn("10.1.0.0/16", 1, 0xe0060)}}, attributes);
  headend.announce({endpoint, {vpn("10.2.0.0/16")}}, with_sid(service, {100}));
  EXPECT_EQ(headend.segments(0, "10.1.0.1"), "2001:db8:a1:a2:1:e006::");
  EXPECT_EQ(headend.segments(0, "10.2.0.1"), "2001:db8:a1:a2:: " + service);

  // The same SID is not a container if its structure is unknown.
  headend.policy(100, over("2001:db8:a1:a2::"));
  EXPECT_EQ(headend.segments(0, "10.1.0.1"), "2001:db8:a1:a2:: 2001:db8:1:e006::");

  headend.policy(100, usids({"2001:db8:a1::", "2001:db8:a2::"}));
  must(headend.reload(vpn_config()));
  headend.settle();
  EXPECT_EQ(headend.segments(0, "10.1.0.1"), "2001:db8:a1:: 2001:db8:a2:: 2001:db8:1:e006::");
}

TEST(Service, TheIgpPathIsThatOfTheSidAndNotOfTheNextHop) {
  Headend headend;
  headend.policy(100, over(gold));
  headend.policy(300, {.constituents = {for_class(1, 100)}});
  headend.route("203.0.113.0/24", endpoint, {}, with_sid("3fff::e", {300}));
  EXPECT_EQ(headend.path(), "unreachable");
  for (const int neighbor : {3, 2}) {
    headend.route("3fff::/32", ip(fmt::format("2001:db8:f::{}", neighbor)));
    EXPECT_EQ(headend.segments(), "3fff::e");
    EXPECT_EQ(headend.send().frame[5], neighbor);
  }
}

TEST(Service, AVpnRouteGoesIntoTheVrfsThatImportItsTargets) {
  Headend headend(vpn_config());
  const auto in_blue = [&] {
    return headend.headend().routes().find({prefix("203.0.113.0/24"), VrfId{2}}) != nullptr;
  };
  headend.announce({endpoint, {vpn()}}, with_sid(service));
  headend.announce({endpoint, {vpn("2001:db8:ce::/48")}}, with_sid(service));
  EXPECT_EQ(headend.segments(), service);
  EXPECT_EQ(headend.segments(0, "2001:db8:ce::1"), service);
  EXPECT_TRUE(in_blue());
  EXPECT_EQ(routes_in_rib(headend, Family::ipv4_vpn), 1);
  EXPECT_EQ(headend.headend().routes().find({prefix("203.0.113.0/24")}), nullptr);

  headend.announce({endpoint, {vpn()}}, with_sid(service, {}, "65000:2"));
  EXPECT_EQ(headend.path(), "no_route");
  EXPECT_TRUE(in_blue());
  headend.announce({endpoint, {vpn()}}, with_sid(service, {}, "65000:3"));
  EXPECT_FALSE(in_blue());
  EXPECT_EQ(routes_in_rib(headend, Family::ipv4_vpn), 0);

  headend.headend().importer().session_down(0);
  headend.settle();
  EXPECT_EQ(headend.path(0, "2001:db8:ce::1"), "no_route");
}

TEST(Service, RoutesWithOtherDistinguishersStandInForEachOther) {
  Headend headend(vpn_config());
  headend.announce({other_edge, {vpn("203.0.113.0/24", 2)}}, with_sid("2001:db8:2:e000::"));
  headend.announce({endpoint, {vpn()}}, with_sid(service));
  EXPECT_EQ(headend.segments(), service);
  headend.withdraw(vpn("203.0.113.0/24", 1, 77));
  EXPECT_EQ(headend.segments(), "2001:db8:2:e000::");
}

TEST(Service, EachLabelOfAnUpdateCompletesItsOwnSid) {
  Headend headend(vpn_config());
  bgp::Attributes attributes = with_sid("2001:db8:1::");
  attributes.service_sids[0].structure = {32, 16, 16, 0, 16, 48};
  headend.announce({endpoint, {vpn("10.1.0.0/16", 1, 0xe0060), vpn("10.2.0.0/16", 1, 0xe007f)}},
                   attributes);
  EXPECT_EQ(headend.segments(0, "10.1.0.1"), "2001:db8:1:e006::");
  EXPECT_EQ(headend.segments(0, "10.2.0.1"), "2001:db8:1:e007::");
}

TEST(Service, ARouteWithNoValidSidIsNotEligible) {
  Headend headend(vpn_config());
  headend.announce({other_edge, {vpn("203.0.113.0/24", 2)}}, with_sid("2001:db8:2:e000::"));
  using Structure = ServiceSid::Structure;
  for (const Structure& shape :
       {Structure{32, 16, 32, 0, 21, 48}, Structure{32, 16, 8, 0, 16, 40},
        Structure{32, 16, 16, 0, 16, 49}, Structure{64, 64, 16, 0, 16, 120},
        Structure{255, 255, 255, 255, 20, 255}}) {
    bgp::Attributes attributes = with_sid(service);
    attributes.service_sids[0].structure = shape;
    headend.announce({endpoint, {vpn()}}, attributes);
    EXPECT_EQ(headend.segments(), "2001:db8:2:e000::");
  }
  bgp::Attributes for_mpls = with_sid(service);
  for_mpls.service_sids.clear();
  headend.announce({endpoint, {vpn()}}, for_mpls);
  EXPECT_EQ(headend.segments(), "2001:db8:2:e000::");
}

/// The example of sections 2 and 4 of draft-ietf-idr-sr-policy-metric. Without the metric, PE3
/// (`other_edge`) would win on router ID.
struct TwoEdges : Headend {
  explicit TwoEdges(const std::string& more = "") : Headend(fixture_config(more)) {
    const auto lists = [](std::string_view sid, std::uint32_t preference, std::uint32_t a,
                          std::uint32_t b) {
      CandidatePath path{.preference = preference,
                         .segment_lists = {list_of({sid}), list_of({sid})}};
      path.segment_lists[0].metrics = {{Metric::igp, a}, {2, 100 - a}};
      path.segment_lists[1].metrics = {{Metric::igp, b}};
      return path;
    };
    policy({key(2), 1}, lists(gold, 200, 20, 30));
    policy({key(2), 2}, lists("2001:db8:101::1", 100, 41, 30));
    policy({{other_edge, Color{2}}, 1}, lists(silver, 100, 40, 30));
    route("203.0.113.0/24", other_edge, {2}, {}, 0);
    route("203.0.113.0/24", endpoint, {2}, {}, 1);
  }
};

TEST(Metric, TheLowerOfTheActivePathsMaximaWins) {
  TwoEdges headend;
  EXPECT_EQ(headend.state(2).summary.metric, 30);
  EXPECT_EQ(headend.path(), gold);
  headend.withdraw(2);
  EXPECT_EQ(headend.state(2).summary.metric, 41);
  EXPECT_EQ(headend.path(), silver);
}

TEST(Metric, TheTypeIsConfigured) { EXPECT_EQ(TwoEdges("sr-policy.metric = 'te'").path(), silver); }

TEST(Metric, AnInvalidListDoesNotCountAndAParentHasItsConstituentsGreatest) {
  Headend headend;
  CandidatePath path = with_metric(gold, 10);
  path.segment_lists.push_back(with_metric("3fff::1", 50).segment_lists[0]);
  headend.policy(100, path);
  headend.policy(200, with_metric(silver, 20));
  headend.policy(300, {.constituents = {for_class(1, 100), for_class(2, 200)}});
  EXPECT_EQ(headend.state(300).summary.metric, 20);
  headend.route("3fff::/32", ip("2001:db8:f::2"));
  EXPECT_EQ(headend.state(300).summary.metric, 50);
}

TEST(Metric, AChangeRerunsBestPathOnlyWhereItCanDecide) {
  TwoEdges headend;
  for (int i = 0; i < 20; ++i) {
    headend.route(fmt::format("10.0.{}.0/24", i), endpoint, {2});
    headend.route(fmt::format("10.1.{}.0/24", i), endpoint, {7}, {}, 0);
    headend.route(fmt::format("10.1.{}.0/24", i), other_edge, {2}, {}, 1);
  }
  const std::uint64_t before = headend.headend().routes().selections();
  headend.policy(2, with_metric(gold, 45));
  headend.withdraw(bgp::PolicyNlri{key(2), 2});
  EXPECT_EQ(headend.path(), silver);
  EXPECT_EQ(headend.headend().routes().selections() - before, 2);
}

/// The main PE's policy has metric 30. The standby PE's policy has metric 40, and
/// fail_the_standby() makes its first SID unreachable.
struct MainAndStandby : Headend {
  explicit MainAndStandby(bool drops, const std::string& more = "")
      : Headend(fixture_config(more)) {
    route("3fff::/32", ip("2001:db8:f::2"));
    policy(2, with_metric(gold, 30));
    CandidatePath path = with_metric("3fff::1", 40);
    if (drops) path.binding_sids = {{.drop_upon_invalid = true}};
    policy({{other_edge, Color{2}}, 1}, path);
    route("203.0.113.0/24", other_edge, {2}, {}, 0);
    route("203.0.113.0/24", endpoint, {2}, {}, 1);
  }

  void fail_the_standby() { withdraw(prefix("3fff::/32")); }
};

TEST(Metric, AStandbysFailedPolicyDoesNotWinWithTheUnderlaysMetric) {
  for (const bool drops : {false, true}) {
    MainAndStandby headend(drops);
    headend.fail_the_standby();
    EXPECT_EQ(headend.path(), gold);
  }
}

TEST(Metric, AnUnsteeredRouteBeatsOneThatDropsAndThatOneStaysAsTheLast) {
  MainAndStandby headend(true);
  headend.withdraw(2);
  EXPECT_EQ(headend.path(), "3fff::1");
  headend.fail_the_standby();
  EXPECT_EQ(headend.path(), "native");
  headend.withdraw(prefix("203.0.113.0/24"), 1);
  EXPECT_EQ(headend.path(), "policy_invalid");
}

TEST(Metric, AStandbyThatDropsAClassDoesNotWinWithTheMetricThatIsLeft) {
  MainAndStandby headend(false);
  headend.policy({{other_edge, Color{7}}, 1}, with_metric("3fff::1", 40));
  headend.policy({{other_edge, Color{8}}, 1}, with_metric(silver, 10));
  headend.policy({{other_edge, Color{2}}, 1},
                 {.constituents = {for_class(1, 7, true), for_class(2, 8)}});
  headend.fail_the_standby();
  EXPECT_EQ(headend.path(1), gold);
}

TEST(Multipath, ARouteThatDropsJoinsNoneThatForwards) {
  MainAndStandby headend(true, "bgp.multipath = 2\nbgp.multipath-ignores-metric = true");
  EXPECT_NEAR(share(headend.paths_of_flows(1000), gold), 0.5, 0.05);
  headend.fail_the_standby();
  EXPECT_THAT(headend.paths_of_flows(100), Each(gold));
  headend.withdraw(2);
  EXPECT_THAT(headend.paths_of_flows(100), Each("native"));
}

TEST(Multipath, SteeredAndUnsteeredNextHopsShareTheFlowsIfMetricsAreIgnored) {
  Headend headend(vpn_config("bgp.multipath = 4\nbgp.multipath-ignores-metric = true"));
  headend.policy(100, over(gold));
  headend.announce({endpoint, {vpn("203.0.113.0/24", 1)}}, with_sid(service, {100}));
  headend.announce({other_edge, {vpn("203.0.113.0/24", 2)}}, with_sid("2001:db8:2:e000::"));
  const std::vector<std::string> of_two = headend.paths_of_flows(8000);
  EXPECT_NEAR(share(of_two, gold), 0.5, 0.02);
  EXPECT_NEAR(share(of_two, "2001:db8:2:e000::"), 0.5, 0.02);
  const auto flow = static_cast<std::uint16_t>(std::ranges::find(of_two, gold) - of_two.begin());
  EXPECT_EQ(segments_of(headend.send({.source_port = flow})), gold + " " + service);

  headend.announce({ip("2001:db8::3"), {vpn("203.0.113.0/24", 3)}}, with_sid("2001:db8:3:e000::"));
  const std::vector<std::string> of_three = headend.paths_of_flows(8000);
  EXPECT_NEAR(share(of_three, "2001:db8:3:e000::"), 1.0 / 3, 0.02);
  for (std::size_t i = 0; i < of_two.size(); ++i)
    ASSERT_TRUE(of_three[i] == of_two[i] || of_three[i] == "2001:db8:3:e000::");

  for (const int distinguisher : {2, 3}) headend.withdraw(vpn("203.0.113.0/24", distinguisher));
  EXPECT_THAT(headend.paths_of_flows(100), Each(gold));
}

TEST(Multipath, UnequalMetricsShareOnlyIfAsked) {
  EXPECT_THAT(TwoEdges("bgp.multipath = 2").paths_of_flows(100), Each(gold));
  TwoEdges headend("bgp.multipath = 2\nbgp.multipath-ignores-metric = true");
  EXPECT_NEAR(share(headend.paths_of_flows(8000), gold), 0.5, 0.02);
  headend.route("203.0.113.0/24", other_edge, {2}, {.local_pref = 99}, 0);
  EXPECT_THAT(headend.paths_of_flows(100), Each(gold));
}

config::Config limited(const config::PeerLimits& limits) {
  config::Config config = vpn_config();
  config.bgp.peers[0].limits = limits;
  return config;
}

std::string try_policy(Headend& headend, std::uint32_t color, const CandidatePath& path,
                       std::size_t peer = 0) {
  return headend.try_announce({endpoint, {bgp::PolicyNlri{key(color), 1}}},
                              {.tunnel_encapsulation = bgp::encode_tunnel(path, {})}, peer);
}

TEST(Limits, RoutesOverTheLimitAreWithdrawnAndThoseHeldCanStillChange) {
  Headend headend(limited({.routes = 2}));
  headend.route("10.0.0.0/8", endpoint);
  EXPECT_EQ(
      headend.try_announce({endpoint, {vpn(), vpn("10.1.0.0/16"), vpn("10.2.0.0/16")}},
                           with_sid(service)),
      "route 10.1.0.0/16 with RD 0:1 and 1 more: treated as withdrawn: the peer has reached its "
      "limit of 2 (limits.routes)");
  EXPECT_THAT(headend.try_announce({endpoint, {prefix("11.0.0.0/8")}}, {}),
              HasSubstr("limits.routes"));
  headend.route("10.0.0.0/8", other_edge);
  headend.route("11.0.0.0/8", endpoint, {}, {}, 1);
  headend.announce({endpoint, {vpn()}}, with_sid(gold));
  EXPECT_EQ(headend.segments(), gold);
  headend.withdraw(prefix("10.0.0.0/8"));
  headend.announce({endpoint, {vpn("10.1.0.0/16")}}, with_sid(service));
}

TEST(Limits, PathsAndCompositePathsAreCounted) {
  Headend headend(limited({.paths = 3, .composite_paths = 1}));
  const CandidatePath composite{.constituents = {{Color{1}}}};
  headend.policy(1, over(gold));
  headend.policy(2, composite);
  headend.policy(2, composite);
  EXPECT_THAT(try_policy(headend, 3, composite), HasSubstr("limit of 1 (limits.composite-paths)"));
  headend.policy(2, over(gold));
  headend.policy(3, composite);
  EXPECT_THAT(try_policy(headend, 4, over(gold)), HasSubstr("limit of 3 (limits.paths)"));
  EXPECT_EQ(try_policy(headend, 4, composite, 1), "");
}

TEST(Limits, APathThatOutgrowsALimitIsWithdrawn) {
  Headend headend(limited({.constituents = 1, .segment_lists = 1, .segments = 1}));
  for (const auto& [path, limit] :
       {std::pair(CandidatePath{.constituents = {{Color{2}}, {Color{3}}}}, "2 constituents"),
        {{.segment_lists = {list_of({gold}), list_of({silver})}}, "2 segment-lists"},
        {{.segment_lists = {list_of({gold, silver})}}, "2 segments"}}) {
    headend.policy(1, over(gold));
    EXPECT_THAT(try_policy(headend, 1, path),
                HasSubstr(fmt::format("treated as withdrawn: its {} are over", limit)));
    EXPECT_EQ(headend.headend().policies().find(key(1)), nullptr);
  }
}

}  // namespace
}  // namespace segue::test
