// Tests of how BGP routes and candidate paths are selected, resolved and withdrawn.

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

TEST(Bgp, TheBestRouteThatResolvesIsUsed) {
  Headend headend;
  const IpAddress far = ip("3fff::9");
  headend.policy(100, over(gold));
  headend.route("203.0.113.0/24", endpoint, {100});
  headend.route("203.0.113.0/24", far, {}, {.local_pref = 200}, 1);
  EXPECT_EQ(headend.path(), gold);
  headend.route("3fff::/32", ip("2001:db8:f::3"));
  EXPECT_EQ(headend.path(), "native");
  headend.withdraw(prefix("3fff::/32"));
  EXPECT_EQ(headend.path(), gold);
}

TEST(Bgp, APolicyAloneResolvesANextHop) {
  config::Config config = fixture_config();
  config.routes[0].prefix = prefix("2001:db8:100::/48");
  Headend headend(config);
  headend.route("203.0.113.0/24", endpoint, {300});
  EXPECT_EQ(headend.path(), "no_route");
  headend.policy(100, over(gold));
  headend.policy(300, {.constituents = {for_class(1, 100)}});
  EXPECT_EQ(headend.path(1), gold);
  EXPECT_EQ(headend.path(0), "unreachable");
}

TEST(Bgp, ARouteDoesNotResolveOverItself) {
  Headend headend;
  headend.route("3fff::/32", ip("3fff::9"));
  EXPECT_EQ(headend.path(0, "3fff::1"), "no_route");
}

TEST(Bgp, AStaticRouteOutranksBgp) {
  Headend headend;
  headend.route("2001:db8::/32", ip("2001:db8:f::3"), {}, {.local_pref = 1000});
  EXPECT_EQ(headend.send({ip("2001:db8::7")}).frame[5], 2);
}

TEST(Bgp, ALoopedRouteReplacesTheOldOneWithNothing) {
  Headend headend;
  for (const bgp::Attributes& looped :
       {bgp::Attributes{.as_path = bgp::AsPath{{{bgp::AsPath::Kind::sequence, {1, 65000}}}}},
        bgp::Attributes{.originator_id = 0xc0000201}}) {
    headend.route("203.0.113.0/24", endpoint);
    EXPECT_EQ(headend.path(), "native");
    headend.route("203.0.113.0/24", endpoint, {}, looped);
    EXPECT_EQ(headend.path(), "no_route");
  }
}

TEST(Bgp, BestPathComesBeforeUsabilityAndIgnoresPreference) {
  Headend headend;
  headend.route("203.0.113.0/24", endpoint, {100});
  headend.policy(100, {.preference = 999, .segment_lists = {list_of({gold})}});
  headend.policy(100, over(silver), {.local_pref = 200}, 1);
  EXPECT_EQ(headend.path(), silver);
  headend.policy(
      100, over(silver),
      {.local_pref = 200,
       .extended_communities = {bgp::ExtendedCommunity::of(route_target_of(RouterId{9}))}},
      1);
  EXPECT_EQ(headend.path(), "native");
  headend.withdraw(100, 1);
  EXPECT_EQ(headend.path(), gold);
}

TEST(Bgp, ALostSessionTakesOnlyItsOwnRoutesEvenIfItIsBackAtOnce) {
  Headend headend;
  headend.paused = true;
  for (int i = 0; i < 5000; ++i)
    headend.route(fmt::format("10.{}.{}.0/24", i / 256, i % 256), endpoint, {100});
  headend.policy(100, over(gold));
  headend.policy(100, over(silver), {}, 1);
  headend.settle();
  EXPECT_EQ(headend.path(0, "10.19.0.1"), gold);

  control::Importer& importer = headend.headend().importer();
  importer.session_down(0);
  headend.headend().work();
  importer.session_up(0, session_with());
  headend.route("10.19.0.0/24", endpoint, {100});
  headend.settle();
  EXPECT_EQ(headend.path(0, "10.19.0.1"), silver);
  EXPECT_EQ(headend.path(0, "10.19.1.1"), "no_route");
  EXPECT_EQ(headend.path(0, "10.0.0.1"), "no_route");
  EXPECT_EQ(importer.rib_in(0)->routes[raw(Family::ipv4_unicast)], 1);
}

TEST(Bgp, ALostFamilyLeavesTheOthers) {
  Headend headend;
  headend.policy(100, over(gold));
  headend.route("203.0.113.0/24", endpoint, {100});
  headend.headend().importer().family_lost(0, Family::ipv6_sr_policy);
  headend.settle();
  EXPECT_EQ(headend.path(), "native");
}

TEST(Bgp, AConstituentOfTheParentsColorCostsOnlyThatNlri) {
  Headend headend;
  Bytes messages;
  must(bgp::encode_announcement(
      {endpoint, {bgp::PolicyNlri{key(100), 1}, bgp::PolicyNlri{key(300), 1}}},
      {.origin = bgp::Origin::igp,
       .as_path = bgp::AsPath{},
       .communities = {bgp::no_advertise},
       .tunnel_encapsulation = bgp::encode_tunnel({.constituents = {{Color{100}}}}, {})},
      session_with(), messages));
  EXPECT_EQ(headend.receive(messages),
            "policy color 100 endpoint 2001:db8::1 distinguisher 1: treated as withdrawn: a "
            "constituent has its parent's color (malformed condition 7)");
  EXPECT_EQ(headend.headend().policies().find(key(100)), nullptr);
  EXPECT_NE(headend.headend().policies().find(key(300)), nullptr);
}

}  // namespace
}  // namespace segue::test
