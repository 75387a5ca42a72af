// Tests of local policy settings, of steering by color, and of nested composite policies.

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using testing::HasSubstr;

/// Returns the configuration of a policy of color 100 over the gold SID, with extra keys for the
/// policy and for its candidate path.
std::string configured(std::string_view policy = "", std::string_view path = "") {
  return fmt::format(R"(
    [[policy]]
    color = 100
    endpoint = "2001:db8::1"
    {}
    [[policy.candidate-path]]
    segment-lists = [{{segments = ["{}"]}}]
    {})",
                     policy, gold, path);
}

/// A headend with one colored BGP route.
struct Steered : Headend {
  explicit Steered(const std::string& more, std::uint32_t color = 100)
      : Headend(fixture_config(more)) {
    route("203.0.113.0/24", endpoint, {color});
  }

  std::string invalid_reason(std::uint32_t parent, std::uint32_t child) {
    return headend()
        .policies()
        .validator()
        .why_invalid(key(parent), Constituent{Color{child}})
        .value_or("valid");
  }
};

TEST(Settings, OriginPriorityDecidesBetweenTheFileAndBgp) {
  for (const auto& [setting, winner] :
       {std::pair("", gold), {"sr-policy.origin-priority.bgp = 31", silver}}) {
    Steered headend(setting + configured());
    headend.policy(100, over(silver));
    EXPECT_EQ(headend.path(), winner);
  }
}

TEST(Settings, TheInstalledPathCanBeKeptAgainstAnEqualOne) {
  Steered headend("sr-policy.keep-installed = true");
  headend.policy({key(100), 1}, over(gold));
  headend.policy({key(100), 2}, over(silver));
  EXPECT_EQ(headend.path(), gold);
  headend.policy({key(100), 1}, over(bronze));
  EXPECT_EQ(headend.path(), bronze);
  headend.policy({key(100), 1}, over("3fff::1"));
  headend.route("3fff::/32", ip("2001:db8:f::2"));
  EXPECT_EQ(headend.path(), silver);
  headend.policy({key(100), 0}, {.preference = 101, .segment_lists = {list_of({gold})}});
  EXPECT_EQ(headend.path(), gold);
}

TEST(Settings, AShutDownPathOrPolicyTakesNoTraffic) {
  Steered path_only(configured("", "shutdown = true\ndrop-upon-invalid = true"));
  EXPECT_EQ(path_only.path(), "native");
  path_only.policy(100, over(silver));
  EXPECT_EQ(path_only.path(), silver);

  Steered whole(configured("shutdown = true"));
  whole.policy(100, over(silver));
  EXPECT_EQ(whole.path(), "native");
}

TEST(Settings, SeveralClassesMayShareAColorAndTheRestHaveADefault) {
  const auto paths = [](std::string_view defaults) {
    Steered headend(configured() + fmt::format(R"(
      [[policy]]
      color = 300
      endpoint = "2001:db8::1"
      [[policy.candidate-path]]
      constituents = [{{color = 100, forwarding-class = 1}}, {{color = 100, forwarding-class = 2}},
                      {{color = 400, forwarding-class = 3}}]
      {})",
                                               defaults),
                    300);
    headend.policy(200, over(silver));
    return std::vector{headend.path(0), headend.path(1), headend.path(2), headend.path(3)};
  };
  const auto with_default = [](const std::string& path) {
    return std::vector{path, gold, gold, path};
  };
  EXPECT_EQ(paths(""), with_default("native"));
  EXPECT_EQ(paths("default-action = 'drop'"), with_default("constituent_invalid"));
  EXPECT_EQ(paths("default-color = 200"), with_default(silver));
  EXPECT_EQ(paths("default-color = 201\ndefault-action = 'drop'"),
            with_default("constituent_invalid"));
}

TEST(Colors, ColorOnlyTypesWidenTheSearchInOrder) {
  const std::array endpoints{"2001:db8::1", "::", "0.0.0.0", "2001:db8::7", "192.0.2.7"};
  const auto first_sid = [](std::size_t i) { return fmt::format("2001:db8:10{}::1", i); };
  // Each pair is a color-only type, and how many of `endpoints` that type may match.
  for (const auto& [type, reach] : {std::pair(0, 1U), {1, 3}, {2, 5}, {3, 1}}) {
    Headend headend;
    const bgp::ExtendedCommunity color{0x030b'0000'0000'0064 | static_cast<std::uint64_t>(type)
                                                                   << 46};
    headend.route("203.0.113.0/24", endpoint, {50}, {.extended_communities = {color}});
    headend.policy(50, over(silver));
    for (std::size_t i = endpoints.size(); i-- > 0;) {
      headend.policy({{ip(endpoints[i]), Color{100}}, 1}, over(first_sid(i)));
      EXPECT_EQ(headend.path(), i < reach ? first_sid(i) : silver) << type;
    }
    for (std::size_t i = 0; i < endpoints.size(); ++i) {
      headend.withdraw(bgp::PolicyNlri{{ip(endpoints[i]), Color{100}}, 1});
      EXPECT_EQ(headend.path(), i + 1 < reach ? first_sid(i + 1) : silver) << type;
    }
  }
}

TEST(Colors, TheIgpPathOfANullEndpointIsThatOfTheRoute) {
  Headend headend;
  headend.policy({{ip("::"), Color{100}}, 1}, over(gold));
  headend.policy({{ip("::"), Color{300}}, 1}, {.constituents = {for_class(1, 100)}});
  const auto color = bgp::ExtendedCommunity::of({Color{300}, ColorOnly::null_endpoint});
  headend.route("203.0.113.0/24", ip("2001:db8:f::3"), {}, {.extended_communities = {color}});
  EXPECT_EQ(headend.path(1), gold);
  EXPECT_EQ(headend.path(0), "native");
  EXPECT_EQ(headend.send().frame[5], 3);
}

TEST(Colors, BgpSteersOnlyTheColorsAndPrefixesThatItMay) {
  Headend headend(fixture_config(R"(
    sr-policy.bgp-steering = false
    color = [{color = 100}, {color = 200, prefixes = ["10.1.0.0/16"]},
             {color = 300, bgp-steering = false}])"));
  headend.policy(100, over(gold));
  headend.policy(200, over(silver));
  for (const std::uint32_t color : {300, 400}) headend.policy(color, over(bronze));
  bgp::Attributes colors;
  for (const std::uint32_t color : {100, 200, 300, 400})
    colors.extended_communities.push_back(bgp::ExtendedCommunity::of({Color{color}}));
  headend.announce({endpoint, {prefix("10.0.0.0/8"), prefix("10.1.2.0/24"), prefix("10.2.0.0/16")}},
                   colors);
  EXPECT_EQ(headend.path(0, "10.1.1.1"), gold);
  EXPECT_EQ(headend.path(0, "10.1.2.1"), silver);
  EXPECT_EQ(headend.path(0, "10.2.0.1"), gold);
}

TEST(Nesting, APerFlowPolicyAndAWeightedOneMayHoldEachOther) {
  Steered headend("sr-policy.nested-composites = true", 400);
  headend.policy(100, over(gold));
  headend.policy(200, over(silver));
  headend.policy(300, {.constituents = {{Color{100}, Weight{3}}, {Color{200}, Weight{1}}}});
  headend.policy(400, {.constituents = {for_class(0, 300)}});
  EXPECT_NEAR(share(headend.paths_of_flows(8000), gold), 0.75, 0.02);
  EXPECT_EQ(headend.path(1), "native");

  headend.policy(300, {.constituents = {for_class(0, 100)}});
  headend.policy(400, {.constituents = {{Color{300}, Weight{1}}, {Color{200}, Weight{3}}}});
  EXPECT_NEAR(share(headend.paths_of_flows(8000), gold), 0.25, 0.02);
  headend.policy(300, {.constituents = {for_class(1, 100)}});
  EXPECT_NEAR(share(headend.paths_of_flows(8000), "native"), 0.25, 0.02);
}

TEST(Nesting, TheDepthLimitCostsOnlyTheConstituentThatIsTooDeep) {
  for (const auto& [setting, depth] : {std::pair("", 2U), {"sr-policy.max-depth = 6", 6}}) {
    Steered headend(fmt::format("sr-policy.nested-composites = true\n{}", setting), 300);
    headend.policy(200, over(silver));
    headend.policy(1, over(gold));
    for (std::uint32_t level = 1; level <= depth; ++level) {
      headend.policy(level + 1, {.constituents = {{Color{level}, Weight{1000000}}, {Color{200}}}});
    }
    headend.policy(300, {.constituents = {for_class(1, depth), for_class(2, depth + 1)}});
    EXPECT_EQ(headend.path(1), gold);
    EXPECT_EQ(headend.path(2), "native");
    EXPECT_THAT(headend.invalid_reason(300, depth + 1),
                HasSubstr(fmt::format("deeper than the limit of {}", depth)));
  }
}

TEST(Nesting, ACycleCostsOnlyTheConstituentsInIt) {
  Steered headend("sr-policy = {nested-composites = true, max-depth = 6}", 300);
  headend.policy(100, over(gold));
  headend.policy(200, over(silver));
  headend.policy(300, {.constituents = {for_class(1, 100), for_class(2, 400)}});
  headend.policy(400, {.constituents = {{Color{200}}, {Color{300}}}});
  EXPECT_EQ(headend.path(1), gold);
  EXPECT_EQ(headend.path(2), "native");
  EXPECT_THAT(headend.invalid_reason(300, 400), HasSubstr("cycle"));
  EXPECT_THAT(headend.invalid_reason(400, 300), HasSubstr("cycle"));
  headend.policy(400, {.constituents = {{Color{200}}}});
  EXPECT_EQ(headend.path(2), silver);
}

}  // namespace
}  // namespace segue::test
