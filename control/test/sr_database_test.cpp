// Tests of the SR database's cycle, with the topology and the paths changing between its slices.

#include "control/srdb/sr_database.hpp"

#include <gtest/gtest.h>

#include <set>

#include "control/srdb/graph_builder.hpp"
#include "control/srdb/steps.hpp"
#include "control/test/topology.hpp"

namespace segue::test {
namespace {

using namespace srdb;

class ReplaceableSource : public TopologySource {
 public:
  void replace(RecordList records) {
    records_ = std::move(records);
    ++version_;
  }

  Task<RecordList> snapshot() override {
    RecordList copy = records_;
    co_await Spend(copy.size());
    co_return copy;
  }
  std::size_t size() const override { return records_.size(); }
  std::uint64_t version() const override { return version_; }
  bool is_settled() const override { return true; }

 private:
  RecordList records_;
  std::uint64_t version_ = 0;
};

/// An SR database whose headend is router 0 of a RandomNetwork. Like the policy table, it reads a
/// path's solution only when the path is added or is reported as changed.
class Database : public testing::Test {
 protected:
  Database() {
    config.node.source_address = RandomNetwork::address(0);
    database.reconfigure(config);
  }

  static PolicyKey path_to(unsigned router, std::uint32_t color) {
    return {RandomNetwork::address(router), Color{color}};
  }

  /// A policy's priority is its color.
  static std::uint8_t priority_of(const PolicyKey& key) {
    return static_cast<std::uint8_t>(raw(key.color));
  }

  void add(const PolicyKey& key, const Intent& intent) {
    CandidatePath& path = paths[key];
    path.intent = SharedValue(intent);
    database.add(key, path, priority_of(key));
    read(key);
  }

  void remove(const PolicyKey& key) {
    database.remove(key, paths.extract(key).mapped());
    known.erase(key);
  }

  void read(const PolicyKey& key) {
    const auto path = paths.find(key);
    if (path == paths.end()) return;
    if (const Solution* solution = database.find(key.endpoint, *path->second.intent))
      known.insert_or_assign(key, *solution);
  }

  /// Returns the policies that the slice reported as changed.
  std::vector<PolicyKey> run_slice(std::size_t steps) {
    Budget budget(steps);
    database.work(budget, priority_of);
    std::vector<PolicyKey> changed;
    while (const auto key = database.changed().pop()) read(changed.emplace_back(*key));
    return changed;
  }

  void settle() {
    while (!database.is_settled()) run_slice(1000);
  }

  /// Solves one path from scratch and without a pause. Lists of equal cost may differ with the
  /// other endpoints of a search, so only the cost and the length, or the error, are compared.
  void expect_solved_on(const RecordList& records, const PolicyKey& key) {
    const Intent& intent = *paths.at(key).intent;
    const auto graph = finish(build_graph(records, {RandomNetwork::address(0)}));
    const Endpoints endpoints{key.endpoint};
    const auto summary = [&](const Solution& solution) {
      if (!solution) return solution.error();
      return fmt::format("cost {}, {} SIDs",
                         std::ranges::find(solution->metrics, intent.metric, &Metric::type)->value,
                         solution->segments.size());
    };
    ASSERT_TRUE(known.contains(key));
    EXPECT_EQ(summary(known.at(key)),
              summary(finish(solve(*graph, intent, endpoints, {})).at(key.endpoint)));
  }

  config::Config config = headend_config(R"(
      node = {router-id = "192.0.2.1", asn = 65000, source-address = "2001:db8::100"}
      port = [{name = "core", device = "net_null0"}])");
  control::Underlay underlay{config};
  ReplaceableSource source;
  SrDatabase database{underlay, source};
  std::map<PolicyKey, CandidatePath> paths;
  std::map<PolicyKey, Solution> known;
};

TEST_F(Database, ChangesInTheMiddleOfTheWorkLeadToTheSolutionsOfAFreshStart) {
  RandomNetwork dice(0);
  const std::array intents{Intent{}, Intent{.metric = 1}, dice.intent(), dice.intent()};
  for (unsigned round = 0; round < 150; ++round) {
    SCOPED_TRACE(round);
    RecordList records;
    for (unsigned event = 0; event < 12; ++event) {
      const PolicyKey key = path_to(1 + dice.below(5), dice.below(4));
      if (event == 0 || dice.below(6) == 0) {
        source.replace(records = RandomNetwork(dice.below(1000)).records);
      } else if (paths.contains(key)) {
        remove(key);
      } else {
        add(key, intents[dice.below(intents.size())]);
      }
      for (unsigned slices = dice.below(12); slices != 0; --slices) run_slice(1 + dice.below(100));
    }
    settle();
    for (const auto& entry : paths) expect_solved_on(records, entry.first);
  }
}

TEST_F(Database, ATopologyThatChangesInEverySliceStarvesNoPolicy) {
  for (std::uint8_t metric = 0; metric < Intent::metric_types; ++metric)
    add(path_to(3, metric), {.metric = metric});
  for (unsigned seed = 0; seed < 10; ++seed) {
    const RecordList records = RandomNetwork(seed).records;
    for (unsigned slice = 0; slice < 600; ++slice) {
      source.replace(records);
      run_slice(20);
    }
    ASSERT_FALSE(database.is_settled());
    for (const auto& entry : paths) expect_solved_on(records, entry.first);
  }
}

TEST_F(Database, APathThatIsReplacedInEverySliceDoesNotHoldBackATopologyChange) {
  const PolicyKey steady = path_to(3, 0);
  const PolicyKey replaced = path_to(2, 0);
  add(steady, {});
  add(replaced, {.metric = 1});
  for (unsigned seed = 0; seed < 10; ++seed) {
    const RecordList records = RandomNetwork(seed).records;
    source.replace(records);
    for (unsigned slice = 0; slice < 600; ++slice) {
      remove(replaced);
      add(replaced, {.metric = 1});
      run_slice(20);
    }
    expect_solved_on(records, steady);
  }
}

TEST_F(Database, EachExplicitPathIsReportedOnceAndOnlyAFewInEachSlice) {
  constexpr std::size_t count = 100;
  for (std::uint32_t color = 0; color < count; ++color) database.add(path_to(1, color), {}, 0);
  source.replace(RandomNetwork(1).records);
  std::set<PolicyKey> reported;
  while (!database.is_settled()) {
    const std::vector<PolicyKey> changed = run_slice(3 * steps::policy);
    EXPECT_LE(changed.size(), 3U);
    for (const PolicyKey& key : changed) EXPECT_TRUE(reported.insert(key).second);
  }
  EXPECT_EQ(reported.size(), count);
}

TEST_F(Database, AGraphStaysWholeForItsReaderAndIsThenFreedInSlices) {
  source.replace(RandomNetwork(1).records);
  settle();
  std::shared_ptr<const Graph> held = database.graph();
  const std::size_t links = held->links().size();
  source.replace(RandomNetwork(2).records);
  settle();
  ASSERT_NE(held, database.graph());
  EXPECT_EQ(held->links().size(), links);
  EXPECT_EQ(held->owners_of(RandomNetwork::address(1)).size(), 1U);

  const std::weak_ptr<const Graph> watched = std::exchange(held, nullptr);
  run_slice(1);
  EXPECT_FALSE(watched.expired());
  settle();
  EXPECT_TRUE(watched.expired());
}

}  // namespace
}  // namespace segue::test
