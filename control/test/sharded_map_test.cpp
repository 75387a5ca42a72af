#include "control/base/sharded_map.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace segue::test {
namespace {

TEST(ShardedMap, AgreesWithAMapAsItGrowsAndEmpties) {
  std::mt19937 random(1);
  ShardedMap<unsigned, unsigned> map;
  std::map<unsigned, unsigned> reference;
  for (int round = 0; round < 2; ++round) {
    for (unsigned step = 0; step < 30'000; ++step) {
      const auto key = static_cast<unsigned>(random() % 20'000);
      const unsigned* found = map.find(key);
      ASSERT_EQ(found != nullptr ? *found : 0, reference.contains(key) ? reference[key] : 0);
      if (random() % 4 == 0) {
        ASSERT_EQ(map.erase(key), reference.erase(key) == 1);
      } else {
        ASSERT_EQ(map.try_emplace(key).second, !reference.contains(key));
        map[key] = reference[key] = step + 1;
      }
      ASSERT_EQ(map.size(), reference.size());
    }
    std::map<unsigned, unsigned> visited;
    map.for_each([&](unsigned key, unsigned value) { visited[key] = value; });
    EXPECT_EQ(visited, reference);
    for (const auto& entry : std::exchange(reference, {})) ASSERT_TRUE(map.erase(entry.first));
    EXPECT_TRUE(map.empty());
  }
}

TEST(ShardedMap, IsTakenApartInSmallShards) {
  constexpr unsigned count = 20'000;
  ShardedMap<unsigned, unsigned> map;
  for (unsigned key = 0; key < count; ++key) map[key] = key;
  std::map<unsigned, unsigned> taken;
  while (!map.empty()) {
    const auto shard = map.take_shard();
    ASSERT_LT(shard.size(), count / 20);
    taken.insert(shard.begin(), shard.end());
    ASSERT_EQ(map.size() + taken.size(), count);
  }
}

}  // namespace
}  // namespace segue::test
