#include "control/policy/binding_file.hpp"
#include "lib/base/fingerprint.hpp"
#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using namespace std::chrono_literals;

/// The helper, whose first peer has asked for 120 s and perhaps for more.
class Helper : public Headend {
 public:
  explicit Helper(std::uint32_t long_lived_seconds = 0) : Headend(helping()) {
    for (const Family family : all_families) {
      offered.forwards[family] = true;
      if (long_lived_seconds != 0) offered.long_lived[family] = {true, long_lived_seconds};
    }
    headend().importer().session_down(0);
    come_back();
    policy(100, over(gold));
    policy(200, over(silver));
    policy(300, {.constituents = {for_class(1, 100), for_class(2, 200)}});
    route("203.0.113.0/24", endpoint, {300});
  }

  void go_away() {
    headend().importer().session_down(0, now);
    settle();
  }

  void come_back() {
    bgp::Session session = session_with();
    session.restart = offered;
    headend().importer().session_up(0, session, now);
    settle();
  }

  void wait(std::chrono::seconds time) {
    headend().importer().restart_helper().tick(now += time);
    settle();
  }

  bgp::Restart offered{.survives_notifications = true, .seconds = 120};
  bgp::Time now{1h};

 private:
  static config::Config helping() {
    config::Config config = fixture_config();
    config.bgp.peers[0].graceful_restart->long_lived_time = 1000s;
    return config;
  }
};

TEST(GracefulRestart, PathsAndRoutesStayForTheRestartTime) {
  Helper node;
  node.go_away();
  node.wait(119s);
  EXPECT_EQ(node.path(1), gold);
  node.wait(1s);
  EXPECT_EQ(node.path(1), "no_route");
  EXPECT_TRUE(node.headend().policies().all().empty());
}

TEST(GracefulRestart, EndOfRibSweepsWhatWasNotSentAgainAndTheParentFollows) {
  Helper node;
  node.go_away();
  node.come_back();
  node.policy(300, {.constituents = {for_class(1, 100), for_class(2, 200)}});
  node.policy(100, over(gold));
  EXPECT_EQ(node.transactions, 0);
  node.hear(bgp::encode_end_of_rib(Family::ipv4_sr_policy));
  EXPECT_EQ(node.path(2), silver);
  node.hear(bgp::encode_end_of_rib(Family::ipv6_sr_policy));
  EXPECT_EQ(node.path(1), gold);
  EXPECT_EQ(node.path(2), "native");
  node.wait(180s);  // The routes' End-of-RIB never comes.
  EXPECT_EQ(node.path(1), "no_route");
  EXPECT_NE(node.state(300).active(), nullptr);
}

TEST(GracefulRestart, AFamilyThatDidNotKeepForwardingGoesAtOnce) {
  Helper node;
  node.go_away();
  node.offered.forwards[Family::ipv6_sr_policy] = false;
  node.come_back();
  EXPECT_EQ(node.path(1), "native");
}

TEST(GracefulRestart, APeerThatKeepsReturningCannotRenewItsStaleRoutes) {
  Helper node;
  for (int round = 0; round < 3; ++round) {
    EXPECT_EQ(node.path(1), gold);
    node.go_away();
    node.come_back();
    node.wait(60s);
  }
  EXPECT_EQ(node.path(1), "no_route");
}

TEST(GracefulRestart, LongLivedRoutesAreLeastPreferredAndThenGo) {
  Helper node(500);
  node.route("192.0.2.0/24", endpoint, {100}, {.local_pref = 200});
  node.route("192.0.2.0/24", endpoint, {200}, {}, 1);
  node.route("198.18.0.0/24", endpoint, {100}, {.communities = {bgp::no_llgr}});
  node.go_away();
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
  Helper node;
  node.restart_control();
  node.connect();
  node.route("203.0.113.0/24", endpoint, {300});
  node.policy(300, {.constituents = {for_class(1, 100), for_class(2, 200)}});
  node.policy(100, over(gold));
  EXPECT_EQ(node.path(2), silver);
}

/// Two whose first choice is the same, in a pool of 24 bits.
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
