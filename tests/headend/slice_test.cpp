// Tests of jobs that take several slices of work, and of changes that arrive during them.

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

constexpr std::uint32_t more_than_a_slice = 2500;

IpAddress numbered_address(std::uint32_t number) {
  return IpAddress::ipv4(0x0a000000 | number << 8);
}

/// Each prefix has a color, a policy and a first SID of its own.
class ManyPolicies : public Headend {
 public:
  ManyPolicies() {
    paused = true;
    for (std::uint32_t i = 1; i <= more_than_a_slice; ++i) {
      policy(i, over(fmt::format("2001:db8:100::{:x}", i)));
      route(fmt::format("{}/24", numbered_address(i)), endpoint, {i});
    }
    settle();
  }

  void run_a_slice() {
    headend().work();
    drain();
  }

  /// Counts the prefixes whose packets are encapsulated and sent to the neighbor 2001:db8:f::N.
  std::size_t steered_to(std::uint8_t neighbor) {
    std::size_t count = 0;
    for (std::uint32_t i = 1; i <= more_than_a_slice; ++i) {
      const Output output = send({numbered_address(i)});
      count += output.path().starts_with("2001:db8:100::") && output.frame[5] == neighbor ? 1 : 0;
    }
    return count;
  }
};

TEST(Slices, AnUnderlayChangeReachesEverySidEvenIfItChangesAgainMeanwhile) {
  ManyPolicies headend;
  headend.route("2001:db8:100::/48", ip("2001:db8:f::3"));
  headend.settle();
  EXPECT_EQ(headend.steered_to(3), more_than_a_slice);

  headend.withdraw(prefix("2001:db8:100::/48"));
  headend.run_a_slice();
  ASSERT_NE(headend.headend().underlay().pending(), 0);
  headend.route("2001:db8:100::/48", ip("2001:db8:f::3"));
  headend.settle();
  EXPECT_EQ(headend.steered_to(3), more_than_a_slice);

  headend.withdraw(prefix("2001:db8:100::/48"));
  headend.settle();
  EXPECT_EQ(headend.steered_to(2), more_than_a_slice);
}

TEST(Slices, AReplayEndsWithTheChangesThatCameDuringIt) {
  ManyPolicies headend;
  headend.restart_dataplane();
  EXPECT_EQ(headend.steered_to(2), more_than_a_slice);

  must(headend.headend().attach());
  headend.run_a_slice();
  ASSERT_NE(headend.headend().pending_changes(), 0);
  // One of these prefixes is behind the replay, and the other is ahead of it.
  for (const std::uint32_t i : {1U, more_than_a_slice}) {
    headend.withdraw(Prefix{numbered_address(i), 24});
    headend.route(fmt::format("{}/25", numbered_address(i)), ip("2001:db8:f::3"));
  }
  headend.settle();
  headend.installer().finish_relearning();
  headend.settle();
  EXPECT_EQ(headend.steered_to(2), more_than_a_slice - 2);
  for (const std::uint32_t i : {1U, more_than_a_slice})
    EXPECT_EQ(headend.send({numbered_address(i)}).frame[5], 3);
}

TEST(Slices, EveryPrefixFollowsANextHopThatFailsAndReturnsMeanwhile) {
  Headend headend;
  const IpAddress remote = ip("3fff::1");
  std::vector<bgp::Nlri> prefixes;
  for (std::uint32_t i = 1; i <= more_than_a_slice; ++i)
    prefixes.emplace_back(Prefix{numbered_address(i), 24});
  const auto count_via = [&](std::uint8_t neighbor) {
    return std::ranges::count_if(prefixes, [&](const bgp::Nlri& each) {
      return headend.send({std::get<Prefix>(each).address}).frame[5] == neighbor;
    });
  };
  headend.route("3fff::/32", ip("2001:db8:f::3"));
  headend.announce({remote, prefixes}, {.local_pref = 200}, 0);
  headend.announce({ip("2001:db8:f::2"), prefixes}, {}, 1);
  EXPECT_EQ(count_via(3), more_than_a_slice);

  headend.paused = true;
  headend.withdraw(prefix("3fff::/32"));
  headend.headend().work();
  ASSERT_FALSE(headend.headend().routes().is_settled());
  headend.paused = false;
  headend.route("3fff::/32", ip("2001:db8:f::3"));
  EXPECT_EQ(count_via(3), more_than_a_slice);

  headend.withdraw(prefix("3fff::/32"));
  EXPECT_EQ(count_via(2), more_than_a_slice);
}

}  // namespace
}  // namespace segue::test
