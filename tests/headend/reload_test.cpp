// Tests of reloading the configuration of a running headend.

#include <random>

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using testing::HasSubstr;

config::Config random_config(std::mt19937& random) {
  const auto flip = [&] { return random() % 2 == 0; };
  config::Config config = fixture_config("srv6 = {locators = ['fc00::/48']}");
  config.node.igp_path = flip() ? config::IgpPath::native : config::IgpPath::encapsulate;
  config.classifier[8] = static_cast<ForwardingClass>(random() % 3);
  config.sr_policy.configuration_priority = flip() ? 10 : 30;
  config.neighbors[1].adjacency.mac.octets[5] = flip() ? 2 : 9;
  if (flip()) config.routes.push_back({prefix("2001:db8:200::/48"), ip("2001:db8:f::3")});
  if (flip())
    config.routes.push_back(
        {prefix("192.0.2.0/24"), endpoint, {}, {{Color{flip() ? 100U : 300U}}}});
  if (flip()) config.srv6.sids.push_back({prefix("fc00::1/128"), {Behavior::end}});
  for (const std::uint32_t color : {100, 200}) {
    if (flip())
      config.policies.push_back(
          {key(color), {{1, over(flip() ? gold : silver), random() % 5 == 0}}});
  }
  if (flip()) {
    config.policies.push_back(
        {key(300), {{1, {.constituents = {for_class(1, 100, flip()), for_class(2, 200)}}}}});
    config.policies.back().settings.shutdown = random() % 5 == 0;
  }
  return config;
}

void learn(Headend& node) {
  node.policy(200, over("2001:db8:400::1"));
  node.route("203.0.113.0/24", endpoint, {300});
}

std::vector<std::string> behavior_of(Headend& node) {
  std::vector<std::string> frames;
  for (const char* to : {"203.0.113.1", "192.0.2.9", "fc00::1"}) {
    for (std::uint8_t dscp = 0; dscp <= 16; dscp += 8) {
      const Output output = node.send({ip(to), dscp});
      frames.push_back(output.path() + to_hex(output.frame));
    }
  }
  return frames;
}

TEST(Reload, LeavesAHeadendThatForwardsAsIfStartedWithTheFile) {
  std::mt19937 random(1);
  Headend node(random_config(random));
  learn(node);
  for (int round = 0; round < 40; ++round) {
    const config::Config wanted = random_config(random);
    must(node.reload(wanted));
    node.settle();
    Headend fresh(wanted);
    learn(fresh);
    ASSERT_EQ(behavior_of(node), behavior_of(fresh)) << "in round " << round;
  }
}

TEST(Reload, SendsOnlyTheDifference) {
  config::Config config = fixture_config();
  for (std::uint32_t color = 1; color <= 100; ++color)
    config.policies.push_back({key(color), {{1, over(gold)}}});
  Headend node(config);
  EXPECT_THAT(must(node.reload(config)), testing::IsEmpty());
  const std::size_t without_changes = node.settle();
  EXPECT_LE(without_changes, 1);
  config.policies[7].paths[0].content = over(silver);
  must(node.reload(config));
  // One transaction is for the new next hop, and one is for the policy.
  EXPECT_EQ(node.settle(), without_changes + 2);
}

TEST(Reload, NamesEachKeyThatTakesARestart) {
  Headend node;
  config::Config wanted = fixture_config("dataplane.hop-limit = 9");
  wanted.interfaces[1].mtu = 9000;
  EXPECT_THAT(node.reload(wanted).error(),
              HasSubstr("dataplane.hop-limit, port.mtu: a change to these keys takes a restart"));
}

TEST(Reload, RequestsARouteRefreshOnlyIfImportCouldChange) {
  Headend node;
  config::Config wanted = fixture_config();
  wanted.bgp.peers[1].limits.routes = 5;
  EXPECT_THAT(must(node.reload(wanted)), testing::ElementsAre(1));
  wanted.sr_policy.bgp_steering = false;
  EXPECT_THAT(must(node.reload(wanted)), testing::ElementsAre(0, 1));
}

}  // namespace
}  // namespace segue::test
