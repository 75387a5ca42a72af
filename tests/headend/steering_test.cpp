// Tests of steering colored routes into policies, by forwarding class and by weight.

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

const CandidatePath per_flow{.constituents = {for_class(1, 100), for_class(2, 200, true)}};

TEST(Steering, ThePartsMayArriveInAnyOrder) {
  std::array order{0, 1, 2, 3};
  for (bool more = true; more; more = std::ranges::next_permutation(order).found) {
    Headend headend;
    for (const int step : order) {
      if (step == 0) headend.policy(100, over(gold));
      if (step == 1) headend.policy(200, over(silver));
      if (step == 2) headend.policy(300, per_flow);
      if (step == 3) headend.route("203.0.113.0/24", endpoint, {300});
    }
    EXPECT_EQ(headend.path(0), "native");
    EXPECT_EQ(headend.path(1), gold);
    EXPECT_EQ(headend.path(2), silver);
  }
}

TEST(Steering, AClassFollowsItsConstituentsFirstSid) {
  Headend headend;
  headend.policy(100, over("3fff:1::1"));
  headend.policy(200, over("3fff:2::1"));
  headend.policy(300, per_flow);
  headend.route("203.0.113.0/24", endpoint, {300});
  // With no valid constituent the parent is invalid, so the D flag does not apply.
  EXPECT_EQ(headend.path(2), "native");
  headend.route("3fff:1::/32", ip("2001:db8:f::2"));
  EXPECT_EQ(headend.path(1), "3fff:1::1");
  EXPECT_EQ(headend.path(2), "constituent_invalid");
  headend.route("3fff:2::/32", ip("2001:db8:f::3"));
  headend.withdraw(prefix("3fff:1::/32"));
  EXPECT_EQ(headend.path(1), "native");
  EXPECT_EQ(headend.path(2), "3fff:2::1");
  EXPECT_EQ(headend.send({.dscp = 16}).frame[5], 3);
}

TEST(Steering, DropUponInvalidIsTheStrictForm) {
  Headend headend;
  CandidatePath strict = per_flow;
  strict.binding_sids = {{.drop_upon_invalid = true}};
  headend.policy(300, strict);
  headend.route("203.0.113.0/24", endpoint, {300});
  EXPECT_EQ(headend.path(0), "policy_invalid");
  headend.policy(100, over(gold));
  EXPECT_EQ(headend.path(0), "native");
}

TEST(Steering, TheHighestColorWithAValidPolicyWins) {
  Headend headend;
  headend.route("203.0.113.0/24", endpoint, {100, 300, 200});
  headend.policy(100, over(gold));
  headend.policy(200, over(silver));
  headend.policy(300, over("3fff::1"));
  EXPECT_EQ(headend.path(), silver);
  headend.withdraw(200);
  EXPECT_EQ(headend.path(), gold);
  headend.withdraw(100);
  EXPECT_EQ(headend.path(), "native");
}

TEST(Steering, TheIgpPathCanEncapsulateToARemoteEndpoint) {
  config::Config config = fixture_config();
  config.node.igp_path = config::IgpPath::encapsulate;
  Headend headend(config);
  headend.route("203.0.113.0/24", endpoint, {300});
  EXPECT_EQ(headend.path(), "2001:db8::1");
  headend.policy(100, over(gold));
  headend.policy(300, per_flow);
  EXPECT_EQ(headend.path(0), "2001:db8::1");
  EXPECT_EQ(headend.path(1), gold);
  EXPECT_EQ(headend.path(0, "2001:db8::7"), "native");
}

TEST(Steering, ConnectedAndLocalAddressesOutrankTheDefaultRoute) {
  Headend headend;
  headend.route("0.0.0.0/0", endpoint);
  EXPECT_EQ(headend.send({ip("198.51.100.2")}).verdict.port(), PortId{0});
  EXPECT_EQ(headend.path(0, "198.51.100.1"), "for_host");
  EXPECT_EQ(headend.path(0, "198.51.100.3"), "no_neighbor");
}

TEST(Steering, NestedWeightsMultiplyAndAListLeavesWithoutDisturbingOthers) {
  Headend headend;
  const std::string bronze = "2001:db8:300::1";
  headend.policy(100, {.segment_lists = {list_of({gold}, 1), list_of({bronze}, 4)}});
  headend.policy(200, over(silver));
  headend.policy(300, {.constituents = {{Color{100}, Weight{3}}, {Color{200}, Weight{1}}}});
  headend.route("203.0.113.0/24", endpoint, {300});
  std::vector<std::string> paths = headend.paths_of_flows(20000);
  EXPECT_NEAR(share(paths, gold), 0.15, 0.01);
  EXPECT_NEAR(share(paths, bronze), 0.60, 0.01);
  EXPECT_NEAR(share(paths, silver), 0.25, 0.01);

  headend.policy(100, over(bronze));
  std::ranges::replace(paths, gold, bronze);
  EXPECT_TRUE(headend.paths_of_flows(20000) == paths);
}

TEST(Steering, HeadendsAgreeOnEveryFlowIfTheirSeedsDo) {
  const auto paths = [](std::uint32_t seed, const std::vector<std::vector<SegmentList>>& history) {
    config::Config config = fixture_config();
    config.dataplane.hash_seed = seed;
    Headend headend(config);
    headend.route("203.0.113.0/24", endpoint, {100});
    for (const auto& lists : history) headend.policy(100, {.segment_lists = lists});
    return headend.paths_of_flows(500);
  };
  const SegmentList a = list_of({gold}, 2);
  const SegmentList b = list_of({silver}, 3);
  EXPECT_TRUE(paths(1, {{a, b}}) == paths(1, {{b}, {b, b, a}, {b, a}}));
  EXPECT_FALSE(paths(1, {{a, b}}) == paths(2, {{a, b}}));
}

TEST(Steering, ListsWithTheSameSidsStayApart) {
  Headend headend;
  headend.policy(100, {.segment_lists = {list_of({gold}, 1), list_of({gold}, 3)}});
  headend.route("203.0.113.0/24", endpoint, {100});
  headend.paths_of_flows(4000);
  const auto lists = headend.installer().status(key(100)).paths[0].lists;
  EXPECT_NEAR(static_cast<double>(lists.at(0).packets), 1000, 100);
  EXPECT_EQ(lists.at(0).packets + lists.at(1).packets, 4000);
}

TEST(Steering, AConstituentIsThePolicyOfItsColorAtTheParentsEndpointAndNoOther) {
  Headend headend;
  headend.route("203.0.113.0/24", endpoint, {300});
  headend.policy(200, over(bronze));
  for (const char* other : {"2001:db8::", "2001:db8::2", "::", "0.0.0.0"})
    headend.policy({{ip(other), Color{100}}, 1}, over(silver));
  headend.policy(300, {.constituents = {for_class(1, 100), for_class(2, 200)}});
  EXPECT_EQ(headend.path(1), "native");
  EXPECT_FALSE(headend.headend().policies().validator().is_usable({endpoint, Color{300}},
                                                                  for_class(1, 100)));
  headend.policy(100, over(gold));
  EXPECT_EQ(headend.path(1), gold);
}

}  // namespace
}  // namespace segue::test
