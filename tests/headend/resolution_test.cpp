// How next hops and SIDs resolve over routes (RFC 4271, section 9.1.2.1; RFC 9252, section 5).

#include <random>
#include <ranges>

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using testing::HasSubstr;

const IpAddress second_router = ip("2001:db8:f::2");
const IpAddress third_router = ip("2001:db8:f::3");

bgp::Attributes served_by(std::string_view text) { return {.service_sids = {{sid(text)}}}; }

TEST(Recursion, SidsAndNextHopsFollowALocatorThatCameByBgp) {
  Headend headend;
  headend.policy(100, over("3fff:700::1"));
  headend.route("10.1.0.0/16", endpoint, {100});
  headend.route("10.2.0.0/16", ip("3fff:700::1"), {}, served_by("3fff:700::e"));
  headend.route("10.3.0.0/16", ip("3fff:700::1"));
  const auto outcomes = [&] {
    std::vector<std::string> all;
    for (const char* to : {"10.1.0.1", "10.2.0.1", "10.3.0.1"}) {
      const Output output = headend.send({ip(to)});
      all.push_back(output.path() +
                    (output.verdict.is_drop() ? "" : fmt::format(" to {}", output.frame[5])));
    }
    return fmt::to_string(fmt::join(all, ", "));
  };
  headend.route("3fff:700::/48", ip("2001:db8:b::1"));
  EXPECT_EQ(outcomes(), "3fff:700::1 to 2, 3fff:700::e to 2, native to 2");
  headend.route("2001:db8:b::/48", third_router);
  EXPECT_EQ(outcomes(), "3fff:700::1 to 3, 3fff:700::e to 3, native to 3");
  headend.withdraw(prefix("3fff:700::/48"));
  EXPECT_EQ(outcomes(), "native to 2, no_route, no_route");
}

TEST(Recursion, AStaticRouteMayHaveARemoteNextHop) {
  config::Config config = fixture_config();
  config.routes.push_back({prefix("3fff::/32"), endpoint});
  Headend headend(config);
  headend.policy(100, over("3fff::1"));
  EXPECT_EQ(headend.why_invalid(100), "");
}

TEST(Recursion, StopsShortOfADefaultRouteWithARemoteNextHop) {
  Headend headend;
  headend.route("::/0", endpoint);
  headend.policy(100, over("3fff::1"));
  EXPECT_THAT(headend.why_invalid(100), HasSubstr("only a default route"));
}

TEST(Recursion, IsBounded) {
  Headend headend;
  const auto hop = [](unsigned level) { return fmt::format("3fff:{:x}::", level); };
  for (unsigned level = 1; level <= control::max_recursion + 1; ++level) {
    headend.route(hop(level) + "/32", level == 1 ? second_router : ip(hop(level - 1)));
    headend.policy(level, over(hop(level)));
  }
  EXPECT_EQ(headend.why_invalid(control::max_recursion), "");
  EXPECT_THAT(headend.why_invalid(control::max_recursion + 1),
              HasSubstr("deeper than the limit of 8"));
}

TEST(Recursion, RoutesThatResolveOverEachOtherDoNotKeepEachOtherAlive) {
  Headend headend;
  headend.route("3fff:1::/32", ip("3fff:2::1"), {}, {.local_pref = 200});
  headend.route("3fff:2::/32", ip("3fff:1::1"));
  headend.route("3fff:1::/32", third_router, {}, {}, 1);
  EXPECT_EQ(headend.path(0, "3fff:2::7"), "native");
  // The preferred route is not used: its next hop is reachable only through the other route for the
  // same prefix.
  EXPECT_EQ(headend.headend().routes().find({prefix("3fff:1::/32")})->best->next_hop->key.address(),
            third_router);
  headend.withdraw(prefix("3fff:1::/32"), 1);
  EXPECT_EQ(headend.path(0, "3fff:1::7"), "no_route");
  EXPECT_EQ(headend.path(0, "3fff:2::7"), "no_route");
}

TEST(Recursion, APeMayAdvertiseThePrefixThatHoldsItsOwnAddress) {
  Headend headend;
  headend.route("2001:db8:7::/48", ip("2001:db8:7::1"));
  EXPECT_NE(headend.headend().routes().find({prefix("2001:db8:7::/48")})->best, nullptr);
  EXPECT_EQ(headend.send({ip("2001:db8:7::9")}).frame[5], 2);
}

TEST(Recursion, AColoredRouteServesOnlyWhileItHasNoPolicy) {
  Headend headend;
  headend.route("3fff::/32", endpoint, {100});
  headend.policy(200, over("3fff::2"));
  EXPECT_EQ(headend.why_invalid(200), "");
  headend.policy(100, over("3fff::1"));
  EXPECT_THAT(headend.why_invalid(100), HasSubstr("no route"));
  EXPECT_THAT(headend.why_invalid(200), HasSubstr("no route"));
  headend.withdraw(100);
  EXPECT_EQ(headend.why_invalid(200), "");
}

TEST(Recursion, IsNotUsedWhereTheCoreHasNoBgpRoutes) {
  config::Config config = fixture_config();
  Headend headend(config);
  headend.route("3fff::/32", endpoint);
  headend.policy(100, over("3fff::1"));
  config.node.igp_path = config::IgpPath::encapsulate;
  must(headend.reload(config));
  headend.settle();
  EXPECT_THAT(headend.why_invalid(100), HasSubstr("igp-path"));
}

/// Uses random routes for a few nested prefixes, with next hops inside those same prefixes.
TEST(Recursion, TheOutcomeDependsOnTheRoutesAloneAndEndsAtARealNeighbor) {
  constexpr std::array prefixes{"3fff::/16", "3fff:1::/32", "3fff:1:1::/48", "3fff:2::/32",
                                "3fff:3::/32"};
  constexpr std::array addresses{"3fff:9::1", "3fff:1::1", "3fff:1:1::1", "3fff:2::1", "3fff:3::1"};
  using Routes = std::map<std::pair<std::string, unsigned>, std::pair<IpAddress, std::uint32_t>>;
  const auto start = [&](Headend& headend) {
    for (std::uint32_t color = 1; const char* each : addresses) headend.policy(color++, over(each));
  };
  const auto state_of = [&](Headend& headend) {
    std::vector<std::string> state;
    for (std::uint32_t color = 1; const char* each : addresses) {
      const Output output = headend.send({ip(each)});
      state.push_back(
          fmt::format("{} {} {}", output.path(), output.frame[5], headend.why_invalid(color)));
      // A policy must be valid if and only if packets to its first SID are forwarded.
      EXPECT_EQ(headend.state(color++).active() == nullptr, output.verdict.is_drop()) << each;
    }
    return state;
  };
  std::mt19937 random(1);
  Headend incremental;
  start(incremental);
  Routes routes;
  for (int step = 0; step < 300; ++step) {
    SCOPED_TRACE(step);
    const Routes::key_type name(prefixes[random() % prefixes.size()], random() % 2);
    if (random() % 3 == 0) {
      routes.erase(name);
      incremental.withdraw(prefix(name.first), name.second);
    } else {
      const IpAddress neighbor = random() % 2 == 0 ? second_router : third_router;
      const auto [via, preference] =
          routes[name] = {random() % 5 == 0 ? neighbor : ip(addresses[random() % addresses.size()]),
                          100 + random() % 2};
      incremental.route(name.first, via, {}, {.local_pref = preference}, name.second);
    }
    const std::vector<std::string> state = state_of(incremental);
    if (std::ranges::none_of(
            routes, [](const auto& each) { return each.second.first.octets[0] == 0x20; })) {
      ASSERT_THAT(state, testing::Each(testing::StartsWith("no_route")));
    }
    if (step % 5 != 0) continue;
    Headend fresh;
    for (const auto& [each, route] : std::views::reverse(routes))
      fresh.route(each.first, route.first, {}, {.local_pref = route.second}, each.second);
    start(fresh);
    ASSERT_EQ(state, state_of(fresh));
  }
}

TEST(NextHop, ThatIsThisNodeMakesARouteUnusableHoweverItIsSteered) {
  Headend headend(fixture_config("local-sid = [{sid = 'fc00::1', behavior = 'End'}]"));
  headend.policy({{ip("::"), Color{100}}, 1}, over(gold));
  const bgp::Attributes to_any_policy{
      .extended_communities = {bgp::ExtendedCommunity::of({Color{100}, ColorOnly::null_endpoint})}};
  for (const char* own : {"2001:db8:ffff::1", "2001:db8:f::1", "198.51.100.1", "fc00::1"}) {
    for (const bgp::Attributes& attributes :
         {bgp::Attributes{}, served_by(silver), to_any_policy}) {
      headend.route("203.0.113.0/24", ip(own), {}, attributes);
      EXPECT_EQ(headend.path(), "no_route") << own;
    }
  }
}

TEST(NextHop, IsTrackedForUnsteeredServiceRoutesIfAsked) {
  Headend headend;
  const IpAddress dead = ip("3fff::1");
  headend.route("203.0.113.0/24", dead, {100}, served_by(gold));
  headend.route("203.0.113.0/24", endpoint, {}, {.local_pref = 50, .service_sids = {{sid(silver)}}},
                1);
  EXPECT_EQ(headend.path(), gold);
  must(headend.reload(fixture_config("bgp.next-hop-tracking = true")));
  headend.settle();
  EXPECT_EQ(headend.path(), silver);
  headend.route("3fff::1/128", second_router);
  EXPECT_EQ(headend.path(), gold);
  headend.withdraw(prefix("3fff::1/128"));
  EXPECT_EQ(headend.path(), silver);
  // A policy resolves the next hop that it leads to (RFC 9256, section 8.4).
  headend.policy({{dead, Color{100}}, 1}, over(bronze));
  EXPECT_EQ(headend.path(), bronze);
}

TEST(NextHop, ADefaultRouteCanBeKeptFromResolvingAnything) {
  config::Config config = fixture_config();
  Headend headend(config);
  headend.route("::/0", second_router);
  headend.route("10.1.0.0/16", ip("3fff::1"));
  headend.route("10.2.0.0/16", endpoint, {}, served_by("3fff::e"));
  headend.policy(100, over("3fff::1"));
  for (const bool is_allowed : {true, false, true}) {
    config.node.resolves_via_default = is_allowed;
    must(headend.reload(config));
    headend.settle();
    EXPECT_EQ(headend.path(0, "10.1.0.1"), is_allowed ? "native" : "no_route");
    EXPECT_EQ(headend.path(0, "10.2.0.1"), is_allowed ? "3fff::e" : "no_route");
    EXPECT_EQ(headend.why_invalid(100).find("resolve-via-default") == std::string::npos,
              is_allowed);
    EXPECT_EQ(headend.path(0, "3fff::1"), "native");
  }
}

}  // namespace
}  // namespace segue::test
