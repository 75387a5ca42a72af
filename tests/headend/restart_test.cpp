// Tests of BGP graceful restart, and of relearning state after the control process restarts.

#include "control/policy/binding_file.hpp"
#include "lib/base/fingerprint.hpp"
#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using namespace std::chrono_literals;

/// A headend that acts as graceful-restart helper. Its first peer advertises a restart time of 120
/// s, and optionally a long-lived stale time.
class HelperHeadend : public Headend {
 public:
  explicit HelperHeadend(std::uint32_t long_lived_seconds = 0) : Headend(helper_config()) {
    for (const Family family : all_families) {
      peer_capability.forwards[family] = true;
      if (long_lived_seconds != 0) peer_capability.long_lived[family] = {true, long_lived_seconds};
    }
    headend().importer().session_down(0);
    restore_session();
    policy(100, over(gold));
    policy(200, over(silver));
    policy(300, {.constituents = {for_class(1, 100), for_class(2, 200)}});
    route("203.0.113.0/24", endpoint, {300});
  }

  void lose_session() {
    headend().importer().session_down(0, now);
    settle();
  }

  void restore_session() {
    bgp::Session session = session_with();
    session.restart = peer_capability;
    headend().importer().session_up(0, session, now);
    settle();
  }

  void wait(std::chrono::seconds time) {
    headend().importer().restart_helper().tick(now += time);
    settle();
  }

  bgp::Restart peer_capability{.survives_notifications = true, .seconds = 120};
  bgp::Time now{1h};

 private:
  static config::Config helper_config() {
    config::Config config = fixture_config();
    config.bgp.peers[0].graceful_restart->long_lived_time = 1000s;
    return config;
  }
};

TEST(GracefulRestart, PathsAndRoutesStayForTheRestartTime) {
  HelperHeadend node;
  node.lose_session();
  node.wait(119s);
  EXPECT_EQ(node.path(1), gold);
  node.wait(1s);
  EXPECT_EQ(node.path(1), "no_route");
  EXPECT_TRUE(node.headend().policies().all().empty());
}

TEST(GracefulRestart, EndOfRibSweepsWhatWasNotSentAgainAndTheParentFollows) {
  HelperHeadend node;
  node.lose_session();
  node.restore_session();
  node.policy(300, {.constituents = {for_class(1, 100), for_class(2, 200)}});
  node.policy(100, over(gold));
  EXPECT_EQ(node.transactions, 0);
  node.receive(bgp::encode_end_of_rib(Family::ipv4_sr_policy));
  EXPECT_EQ(node.path(2), silver);
  node.receive(bgp::encode_end_of_rib(Family::ipv6_sr_policy));
  EXPECT_EQ(node.path(1), gold);
  EXPECT_EQ(node.path(2), "native");
  node.wait(180s);  // The routes' End-of-RIB never comes.
  EXPECT_EQ(node.path(1), "no_route");
  EXPECT_NE(node.state(300).active(), nullptr);
}

TEST(GracefulRestart, AFamilyThatDidNotKeepForwardingGoesAtOnce) {
  HelperHeadend node;
  node.lose_session();
  node.peer_capability.forwards[Family::ipv6_sr_policy] = false;
  node.restore_session();
  EXPECT_EQ(node.path(1), "native");
}

TEST(GracefulRestart, APeerThatKeepsReturningCannotRenewItsStaleRoutes) {
  HelperHeadend node;
  for (int round = 0; round < 3; ++round) {
    EXPECT_EQ(node.path(1), gold);
    node.lose_session();
    node.restore_session();
    node.wait(60s);
  }
  EXPECT_EQ(node.path(1), "no_route");
}

TEST(GracefulRestart, LongLivedRoutesAreLeastPreferredAndThenGo) {
  HelperHeadend node(500);
  node.route("192.0.2.0/24", endpoint, {100}, {.local_pref = 200});
  node.route("192.0.2.0/24", endpoint, {200}, {}, 1);
  node.route("198.18.0.0/24", endpoint, {100}, {.communities = {bgp::no_llgr}});
  node.lose_session();
  EXPECT_EQ(node.path(0, "192.0.2.9"), gold);
  EXPECT_EQ(node.path(0, "198.18.0.1"), gold);
  node.wait(120s);
  EXPECT_EQ(node.path(0, "192.0.2.9"), silver);
  EXPECT_EQ(node.path(0, "198.18.0.1"), "no_route");
  node.wait(499s);
  EXPECT_EQ(node.path(1), gold);
  node.wait(1s);
  EXPECT_EQ(node.path(1), "no_route");
}

TEST(Relearning, AClassKeepsItsPathThoughItsParentIsLearnedFirst) {
  HelperHeadend node;
  node.restart_control();
  node.connect();
  node.route("203.0.113.0/24", endpoint, {300});
  node.policy(300, {.constituents = {for_class(1, 100), for_class(2, 200)}});
  node.policy(100, over(gold));
  EXPECT_EQ(node.path(2), silver);
}

/// Returns two colors that hash to the same dynamic binding SID in a 24-bit pool.
std::array<std::uint32_t, 2> colliding_colors() {
  std::map<std::uint32_t, std::uint32_t> seen;
  for (std::uint32_t color = 1;; color = color * 2654435761U + 1) {
    Bytes name;
    Writer(name).bytes(endpoint.bytes()).u32(color);
    const auto [entry, is_new] = seen.emplace(fingerprint(name) & 0xffffff, color);
    if (!is_new) return {entry->second, color};
  }
}

TEST(Relearning, DynamicBindingSidsStayWhateverTheOrder) {
  const auto sids_after = [](const control::Bindings::Displaced& earlier, bool reversed) {
    Headend node(fixture_config(
        "srv6 = {locators = ['fc00::/48'], dynamic-binding-sids = 'fc00:0:0:b::/104'}"));
    node.restart_control();
    node.connect();
    node.headend().bindings().recall(earlier);
    auto colors = colliding_colors();
    if (reversed) std::ranges::reverse(colors);
    for (const std::uint32_t color : colors) node.policy(color, over(gold));
    return std::pair(node.headend().bindings().all(), node.headend().bindings().displaced());
  };
  const TemporaryDirectory directory;
  const std::string path = directory.path() + "/binding-sids";
  const auto [first, displaced] = sids_after({}, false);
  ASSERT_FALSE(displaced.empty());
  must(must(control::BindingFile::open(path)).save(displaced));
  EXPECT_TRUE(sids_after(must(control::BindingFile::open(path)).content(), true).first == first);
  EXPECT_FALSE(sids_after({}, true).first == first);

  std::filesystem::resize_file(path, std::filesystem::file_size(path) - 4);
  EXPECT_TRUE(must(control::BindingFile::open(path)).content().empty());
}

}  // namespace
}  // namespace segue::test
