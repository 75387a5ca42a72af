// Tests of SR Policy validation and candidate path selection (RFC 9256), without BGP sessions or a
// data plane.

#include <gmock/gmock.h>

#include <numeric>

#include "control/bgp_ls/import/link_state_rib.hpp"
#include "control/policy/class_table.hpp"
#include "control/steering/route_table.hpp"
#include "control/test/messages.hpp"

namespace segue::test {
namespace {

using namespace control;
using testing::HasSubstr;

const IpAddress gateway = ip("2001:db8:f::2");

PolicyKey key(std::uint32_t color) { return {ip("2001:db8::1"), Color{color}}; }

CandidatePath over(std::string_view first_sid, std::uint32_t preference = 100) {
  return {.preference = preference, .segment_lists = {list_of({first_sid, "3fff::1"})}};
}

CandidatePath composed_of(std::vector<Constituent> constituents, std::uint32_t preference = 100) {
  return {.preference = preference, .constituents = std::move(constituents)};
}

config::Config with_a_gateway(config::Config config) {
  config.interfaces.emplace_back();
  config.neighbors.push_back({gateway, {}});
  return config;
}

struct PolicyModule {
  explicit PolicyModule(config::Config settings = {})
      : config(with_a_gateway(std::move(settings))) {
    route("2001:db8:100::/40", gateway);
  }

  void set(std::uint32_t color, CandidatePath path, const PathIdentity& identity = {}) {
    table.set_path(key(color), identity, std::make_shared<CandidatePath>(std::move(path)));
    settle();
  }

  void route(std::string_view to, const std::optional<IpAddress>& via) {
    routes.set({prefix(to)}, Protocol::kernel,
               via ? std::optional<NextHopKey>(DirectNextHop{{{*via}}}) : std::nullopt);
    settle();
  }

  void settle() {
    Budget budget(1000);
    budget.drain(underlay.changed(),
                 [&](const VrfAddress& each) { table.reachability_changed(each.address); });
    table.work(budget);
    EXPECT_FALSE(budget.is_spent());
  }

  /// Returns the active path's discriminator, or nullopt if the policy is invalid.
  std::optional<std::uint32_t> active(std::uint32_t color) const {
    const Candidate* candidate = table.find(key(color))->active();
    return candidate != nullptr ? std::optional(candidate->identity.discriminator) : std::nullopt;
  }

  /// Returns a letter for each forwarding class: i (IGP path), c (constituent) or d (drop).
  std::string classes(std::uint32_t color) const {
    std::string letters;
    for (const ClassEntry& entry :
         class_table(table.validator(), key(color), *table.find(key(color))->active()->path)) {
      letters += "icd"[raw(entry.action)];
    }
    return letters;
  }

  config::Config config;
  Underlay underlay{config};
  bgp::ls::LinkStateRib link_state;
  srdb::SrDatabase srdb{underlay, link_state};
  PolicyTable table{config, underlay, srdb};
  NextHopTable next_hops{config, underlay, table};
  RouteTable routes{config, underlay, next_hops};
};

class Policies : public testing::Test, protected PolicyModule {};

TEST_F(Policies, EachInvalidListHasItsReason) {
  const auto invalid_reason = [&](const SegmentList& list) {
    return table.validator().why_invalid(key(1), list).value_or("valid");
  };
  const Segment label{.type = 'A', .label_word = 1};
  const Segment first{.sid = sid("2001:db8:100::1")};
  route("2001:db8:200::/48", ip("2001:db8:f::3"));
  EXPECT_EQ(invalid_reason(list_of({"2001:db8:100::1", "3fff::1"})), "valid");
  EXPECT_THAT(invalid_reason({}), HasSubstr("empty"));
  EXPECT_THAT(invalid_reason(list_of({"2001:db8:100::1"}, 0)), HasSubstr("weight is 0"));
  EXPECT_EQ(invalid_reason(list_of({"3fff::1"})), "first SID 3fff::1 is unreachable: no route");
  EXPECT_THAT(invalid_reason(list_of({"2001:db8:200::1"})), HasSubstr("no neighbor 2001:db8:f::3"));
  EXPECT_THAT(invalid_reason(list_of({"2001:db8:100::1", "ff02::1"})), HasSubstr("no routable"));
  EXPECT_THAT(invalid_reason({.segments = {label}}), HasSubstr("SR-MPLS"));
  EXPECT_THAT(invalid_reason({.segments = {first, label}}), HasSubstr("mixes"));
  EXPECT_THAT(invalid_reason({.segments = {first, {.type = 'I'}}}),
              HasSubstr("segment 2, of type I"));
  EXPECT_THAT(invalid_reason({.segments = {first, {.verify = true, .sid = sid("3fff::1")}}}),
              HasSubstr("verified SID"));
  EXPECT_THAT(invalid_reason({.segments = std::vector(33, first)}), HasSubstr("limit of 32"));
}

TEST_F(Policies, TooManyListsMakeAPathInvalid) {
  const CandidatePath path{.segment_lists = std::vector(65, list_of({"2001:db8:100::1"}))};
  set(1, path);
  EXPECT_EQ(active(1), std::nullopt);
  EXPECT_THAT(must(table.validator().why_invalid(key(1), path)), HasSubstr("limit of 64"));
}

TEST_F(Policies, SelectionFollowsSection29) {
  constexpr auto bgp = ProtocolOrigin::bgp;
  const auto wins = [&](std::uint32_t preference, const PathIdentity& identity) {
    CandidatePath path = over("2001:db8:100::1", preference);
    path.priority = static_cast<std::uint8_t>(100 + identity.discriminator);
    set(1, path, identity);
    return active(1) == identity.discriminator;
  };
  EXPECT_TRUE(wins(100, {bgp, {2, ip("192.0.2.9")}, 5}));
  EXPECT_FALSE(wins(100, {bgp, {2, ip("192.0.2.9")}, 4}));
  EXPECT_TRUE(wins(100, {bgp, {2, ip("192.0.2.9")}, 6}));
  EXPECT_TRUE(wins(100, {bgp, {2, ip("192.0.2.8")}, 3}));
  EXPECT_TRUE(wins(100, {bgp, {1, ip("192.0.2.99")}, 2}));
  EXPECT_TRUE(wins(100, {ProtocolOrigin::configuration, {9, ip("192.0.2.99")}, 1}));
  EXPECT_TRUE(wins(101, {bgp, {9, ip("192.0.2.99")}, 0}));
}

TEST_F(Policies, APathReplacesTheOneWithItsIdentityWhateverTheirNames) {
  const auto paths_after = [&](const char* name, std::uint32_t discriminator) {
    CandidatePath path = over("2001:db8:100::1");
    path.name = name;
    set(1, path, {.discriminator = discriminator});
    std::vector<std::string> names;
    for (const Candidate& each : table.find(key(1))->candidates) names.push_back(each.path->name);
    return names;
  };
  EXPECT_THAT(paths_after("north", 1), testing::ElementsAre("north"));
  EXPECT_THAT(paths_after("south", 1), testing::ElementsAre("south"));
  EXPECT_THAT(paths_after("south", 2), testing::ElementsAre("south", "south"));
}

TEST_F(Policies, ABetterPathTakesOverOnlyWhileItsFirstSidIsReachable) {
  set(1, over("2001:db8:100::1", 100), {.discriminator = 1});
  set(1, over("2001:db8:200::1", 200), {.discriminator = 2});
  EXPECT_EQ(active(1), 1);
  route("2001:db8:200::/48", gateway);
  EXPECT_EQ(active(1), 2);
  route("2001:db8:200::/48", std::nullopt);
  EXPECT_EQ(active(1), 1);
}

TEST_F(Policies, AClassFollowsItsConstituentDownAndUp) {
  set(300, composed_of({for_class(1, 100), for_class(2, 200), for_class(7, 400, true)}));
  EXPECT_EQ(active(300), std::nullopt);
  set(100, over("2001:db8:100::1"));
  EXPECT_EQ(classes(300), "iciiiiid");
  set(200, over("2001:db8:200::1"));
  set(400, over("2001:db8:200::1"));
  route("2001:db8:200::/48", gateway);
  EXPECT_EQ(classes(300), "icciiiic");
  route("2001:db8:200::/48", std::nullopt);
  EXPECT_EQ(classes(300), "iciiiiid");
  table.remove_path(key(100), ProtocolOrigin::configuration, 0);
  settle();
  EXPECT_EQ(active(300), std::nullopt);
  EXPECT_EQ(table.find(key(100)), nullptr);
}

TEST_F(Policies, AConstituentOfWeightZeroKeepsNoCompositeValid) {
  set(100, over("2001:db8:100::1"));
  set(300, composed_of({{Color{100}, Weight{0}}, {Color{200}, Weight{1}}}));
  EXPECT_EQ(active(300), std::nullopt);
}

TEST_F(Policies, CompositesDoNotNestButOneThatFellBackToListsMayServe) {
  set(200, composed_of({{Color{100}}}, 200), {.discriminator = 2});
  set(200, over("2001:db8:100::2"), {.discriminator = 1});
  set(300, composed_of({{Color{200}}}));
  EXPECT_EQ(active(300), 0);
  set(100, over("2001:db8:100::1"));
  EXPECT_EQ(active(200), 2);
  EXPECT_EQ(active(300), std::nullopt);
  EXPECT_THAT(must(table.validator().why_invalid(key(300), Constituent{Color{200}})),
              HasSubstr("do not nest"));
}

TEST(PolicyCycle, EndsInTheSameStateInEveryOrderOfArrival) {
  std::array<std::uint32_t, 6> order{};
  std::iota(order.begin(), order.end(), 0);
  for (bool more = true; more; more = std::ranges::next_permutation(order).found) {
    PolicyModule module;
    for (const std::uint32_t step : order) {
      const std::uint32_t color = 1 + step / 2;
      module.set(
          color,
          step % 2 == 0 ? over("2001:db8:100::1") : composed_of({{Color{1 + color % 3}}}, 200),
          {.discriminator = step % 2});
    }
    for (const std::uint32_t color : {1, 2, 3}) ASSERT_EQ(module.active(color), 0);
  }
}

TEST(PolicyPriority, DecidesTheOrderAfterAChangeOfTopology) {
  config::Config config;
  config.policies.push_back({.key = key(4), .settings = {.priority = 1}});
  PolicyModule module(config);
  const auto set = [&](std::uint32_t color, std::uint8_t priority) {
    CandidatePath path = over("2001:db8:200::1");
    path.priority = priority;
    module.set(color, path, {.discriminator = priority});
  };
  set(1, 200);
  set(1, 128);
  set(2, 128);
  set(3, 50);
  set(3, 250);
  set(4, 255);
  module.table.changed() = {};
  module.route("2001:db8:200::/48", gateway);
  for (const std::uint32_t color : {4, 3, 2, 1})
    EXPECT_EQ(module.table.changed().pop(), key(color));
}

TEST_F(Policies, AChangeTouchesOnlyItsDependents) {
  set(1, over("2001:db8:100::1"));
  set(2, over("2001:db8:200::1"));
  set(3, composed_of({{Color{1}}}));
  set(4, composed_of({{Color{2}}}));
  table.changed() = {};
  route("2001:db8:200::/48", gateway);
  EXPECT_EQ(table.changed().pop(), key(2));
  EXPECT_EQ(table.changed().pop(), key(4));
  EXPECT_TRUE(table.changed().empty());
}

}  // namespace
}  // namespace segue::test
