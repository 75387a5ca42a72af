// Tests of how the control plane programs the data plane: the cost of changes, full tables,
// counters, restarts and random churn.

#include <random>

#include "tests/headend/fixture.hpp"

namespace segue::test {
namespace {

using ring::Refusal;

config::Config small_tables() {
  config::Config config = fixture_config();
  config.dataplane.limits = {.routes = 16, .policies = 16, .segment_lists = 16};
  return config;
}

CandidatePath with_lists(unsigned count, std::string_view first_sid) {
  CandidatePath path;
  for (unsigned i = 0; i < count; ++i)
    path.segment_lists.push_back(list_of({first_sid, fmt::format("2::{}", i)}));
  return path;
}

std::vector<std::uint32_t> slots_in_use(Headend& headend) {
  headend.drain();
  const dataplane::Tables& tables = headend.engine().tables();
  return {tables.next_hops.pool().used(), tables.lists.pool().used(),
          tables.groups.pool().used(),    tables.fc_arrays.pool().used(),
          tables.targets.pool().used(),   tables.trie_store.lines.pool().used()};
}

TEST(Installer, AChangeCostsTheSameForOnePrefixAsForMany) {
  const auto cost = [](int prefixes) {
    Headend headend;
    headend.policy(100, over(gold));
    for (int i = 0; i < prefixes; ++i)
      headend.route(fmt::format("10.0.{}.0/24", i), endpoint, {100});
    std::vector<std::size_t> transactions;
    headend.policy(100, over(silver));
    transactions.push_back(headend.transactions);
    headend.route("2001:db8:200::/48", ip("2001:db8:f::3"));
    transactions.push_back(headend.transactions);
    EXPECT_EQ(headend.send({ip("10.0.0.1")}).frame[5], 3);
    headend.withdraw(100);
    transactions.push_back(headend.transactions);
    return transactions;
  };
  EXPECT_EQ(cost(1), cost(200));
}

TEST(Installer, ChangesCoalesceWhileTheDataPlaneIsStalled) {
  Headend headend;
  headend.route("203.0.113.0/24", endpoint, {100});
  headend.paused = true;
  for (std::uint32_t weight = 1; weight < 500; ++weight) {
    headend.policy(100, {.segment_lists = {list_of({gold}, weight), list_of({silver})}});
    headend.headend().work();
  }
  headend.policy(100, over(silver));
  EXPECT_LT(headend.settle(), 10);
  EXPECT_EQ(headend.path(), silver);
}

TEST(Installer, ABatchLargerThanTheRingGetsThrough) {
  Headend headend;
  headend.paused = true;
  CandidatePath huge{.segment_lists = std::vector(
                         64, SegmentList{.segments = std::vector(32, Segment{.sid = sid(gold)})})};
  for (std::uint32_t color = 1; color <= 40; ++color) headend.policy(color, huge);
  headend.settle();
  EXPECT_EQ(headend.engine().tables().lists.pool().used(), 40 * 64 * 9);
  EXPECT_TRUE(headend.installer().status(key(40)).up_to_date);
}

TEST(Installer, ARefusedChangeLeavesTheOldPathUntilThereIsRoom) {
  Headend headend(small_tables());
  headend.policy(100, over(gold));
  headend.policy(200, with_lists(10, gold));
  headend.policy(300, {.constituents = {for_class(1, 100)}});
  headend.route("203.0.113.0/24", endpoint, {300});

  headend.policy(100, with_lists(8, silver));
  EXPECT_EQ(headend.installer().status(key(100)).refusal,
            (Refusal{Refusal::Cause::table_full, ring::Table::list}));
  EXPECT_TRUE(headend.installer().status(key(300)).up_to_date);
  EXPECT_EQ(headend.path(1), gold);

  headend.withdraw(200);
  headend.installer().retry();
  headend.settle();
  EXPECT_TRUE(headend.installer().status(key(100)).up_to_date);
  EXPECT_EQ(headend.path(1), silver);
}

TEST(Installer, ARefusedNewPolicyLeavesItsRoutesUnsteered) {
  Headend headend(small_tables());
  headend.paused = true;
  headend.policy(100, with_lists(17, gold));
  headend.route("203.0.113.0/24", endpoint, {100});
  headend.settle();
  headend.installer().retry();
  headend.settle();
  EXPECT_EQ(headend.path(), "native");
}

TEST(Installer, ARefusedRouteIsInstalledWhenAnotherGoes) {
  Headend headend(small_tables());
  for (int i = 0; i < 7; ++i) headend.route(fmt::format("10.0.{}.0/24", i), endpoint);
  headend.route("203.0.113.0/24", endpoint);
  EXPECT_EQ(headend.installer().refusal({prefix("203.0.113.0/24")}),
            (Refusal{Refusal::Cause::table_full, ring::Table::route}));
  headend.withdraw(prefix("10.0.0.0/24"));
  headend.installer().retry();
  headend.settle();
  EXPECT_EQ(headend.path(), "native");
  EXPECT_FALSE(headend.installer().refusal({prefix("203.0.113.0/24")}));
}

TEST(Installer, APolicysTotalIncludesItsParentsTrafficAndOutlivesItsPaths) {
  Headend headend;
  const auto packets = [&](std::uint32_t color) {
    return headend.installer().status(key(color)).total.packets;
  };
  headend.policy(100, over(gold));
  headend.policy(300, {.constituents = {for_class(1, 100)}});
  headend.route("203.0.113.0/24", endpoint, {300});
  headend.path(0);
  headend.path(1);
  EXPECT_EQ(packets(100), 1);
  EXPECT_EQ(packets(300), 2);
  headend.policy(100, over(silver));
  headend.path(1);
  EXPECT_EQ(packets(100), 2);
  headend.policy(300, over(gold));
  headend.path(1);
  headend.policy(300, {.constituents = {{Color{100}}}});
  headend.path(1);
  EXPECT_EQ(packets(100), 3);
  EXPECT_EQ(packets(300), 5);
}

TEST(Installer, ANewDataPlaneGetsEverythingAgain) {
  Headend headend;
  headend.policy(100, over(gold));
  headend.route("203.0.113.0/24", endpoint, {100});
  headend.restart_dataplane();
  EXPECT_TRUE(headend.engine().stats().is_forwarding());
  EXPECT_EQ(headend.path(), gold);
}

TEST(Installer, ANewControlProcessSweepsOnlyAfterEndOfRib) {
  Headend headend;
  headend.policy(100, over(gold));
  headend.route("203.0.113.0/24", endpoint, {100});
  headend.route("192.0.2.0/24", endpoint, {100});

  headend.restart_control();
  headend.connect();
  headend.route("203.0.113.0/24", endpoint, {100});
  EXPECT_EQ(headend.path(), gold);
  headend.policy(100, over(silver));
  for (const Family family : all_families) headend.receive(bgp::encode_end_of_rib(family), 0);
  EXPECT_EQ(headend.path(0, "192.0.2.1"), gold);
  for (const Family family : all_families) headend.receive(bgp::encode_end_of_rib(family), 1);
  EXPECT_EQ(headend.path(0, "192.0.2.1"), "no_route");
  EXPECT_EQ(headend.path(), silver);
}

/// Makes random changes to policies, routes and reachability. It remembers the last change to each
/// NLRI, so that replay() can bring a fresh headend to the same state.
class Churn {
 public:
  explicit Churn(unsigned seed) : random_(seed) {}

  void step(Headend& headend) {
    const std::uint32_t number = 1 + pick(5);
    const std::uint32_t kind = pick(3);
    const bgp::Nlri nlri =
        kind == 0 ? bgp::Nlri(bgp::PolicyNlri{key(number), 1})
                  : prefix(fmt::format(fmt::runtime(kind == 1 ? "10.{}.0.0/16" : "3fff:{}::/32"),
                                       number));
    auto& change = last_changes_[{kind, number}] = [nlri](Headend& each) { each.withdraw(nlri); };
    const std::string to = kind == 0 ? "" : to_string(std::get<Prefix>(nlri));
    if (pick(4) != 0) {
      const std::vector colors{1 + pick(5), 1 + pick(5)};
      const IpAddress gateway = ip(pick(2) == 0 ? "2001:db8:f::2" : "2001:db8:f::3");
      change = [=, path = random_path(number)](Headend& each) {
        if (kind == 0) each.policy(number, path);
        if (kind == 1) each.route(to, endpoint, colors);
        if (kind == 2) each.route(to, gateway);
      };
    }
    change(headend);
    // Each plane runs only now and then, so that either can fall behind.
    if (pick(2) == 0) headend.headend().work();
    if (pick(3) == 0) headend.drain();
  }

  void replay(Headend& headend) const {
    for (const auto& entry : last_changes_) entry.second(headend);
  }

 private:
  std::uint32_t pick(std::uint32_t below) { return static_cast<std::uint32_t>(random_() % below); }

  CandidatePath random_path(std::uint32_t color) {
    CandidatePath path;
    const std::uint32_t kind = pick(4);
    for (std::uint32_t i = 0, count = 1 + pick(3); i < count; ++i) {
      const std::uint32_t child = 1 + (color + i) % 5;
      if (kind == 0) path.constituents.push_back(for_class(i, child, pick(2) == 0));
      if (kind == 1) path.constituents.push_back({Color{child}, Weight{1 + pick(3)}});
      if (kind > 1)
        path.segment_lists.push_back(
            list_of({fmt::format("3fff:{}::{}", 1 + pick(5), i)}, pick(4)));
    }
    return path;
  }

  std::mt19937 random_;
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::function<void(Headend&)>> last_changes_;
};

std::vector<Bytes> probe(Headend& headend) {
  std::vector<Bytes> frames;
  frames.reserve(60);
  for (std::uint16_t i = 0; i < 60; ++i) {
    frames.push_back(
        Packet{IpAddress::ipv4(0x0a010001 + (i % 5 << 16)), static_cast<std::uint8_t>(i % 4 * 8), i}
            .frame());
  }
  std::vector<Bytes> results;
  for (const Output& output : forward(headend.forwarder(), Mbufs(frames, 256))) {
    results.push_back(output.verdict.is_drop() ? Bytes{raw(output.verdict.reason())}
                                               : output.frame);
  }
  return results;
}

void expect_no_trace_of_history(unsigned seed, const config::Config& config) {
  Headend headend(config);
  const auto empty = slots_in_use(headend);
  headend.paused = true;
  Churn churn(seed);
  for (int round = 0; round < 4; ++round) {
    for (int i = 0; i < 40; ++i) churn.step(headend);
    headend.settle();
    if (config.dataplane.limits.policies < 100) {
      headend.installer().retry();
      continue;
    }
    Headend fresh;
    churn.replay(fresh);
    ASSERT_TRUE(probe(headend) == probe(fresh)) << "seed " << seed;
  }
  headend.headend().importer().session_down(0);
  headend.settle();
  headend.installer().retry();
  headend.settle();
  EXPECT_EQ(slots_in_use(headend), empty) << "seed " << seed;
}

TEST(Installer, AfterChurnItForwardsLikeAFreshHeadendAndLeavesNothingBehind) {
  for (unsigned seed = 1; seed <= 15; ++seed) expect_no_trace_of_history(seed, fixture_config());
}

TEST(Installer, ChurnAgainstFullTablesLeavesNothingBehind) {
  config::Config config = fixture_config();
  config.dataplane.limits = {.routes = 13, .policies = 9, .segment_lists = 6};
  for (unsigned seed = 1; seed <= 40; ++seed) expect_no_trace_of_history(seed, config);
}

}  // namespace
}  // namespace segue::test
