#include "dataplane/tables/weighted_choice/group.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <numeric>
#include <random>

#include "dataplane/packet/flow_hash.hpp"

namespace segue::dataplane {
namespace {

constexpr std::uint32_t flows = 60'000;

/// Indexed by member, which is also the slot of its action. A weight of 0 leaves the member out.
using Weights = std::vector<std::uint32_t>;

std::vector<Slot> choices(const Weights& weights, std::uint32_t first_key, bool reversed = false) {
  std::vector<WeightedAction> candidates;
  for (Slot i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0)
      candidates.push_back({{Action::Kind::list, i}, Weight{weights[i]}, first_key + i});
  }
  if (reversed) std::ranges::reverse(candidates);
  std::vector<GroupPair> group(group_size(candidates.size()));
  build_group(candidates, group.data());
  std::vector<Slot> chosen(flows);
  for (std::uint32_t flow = 0; flow < flows; ++flow) {
    chosen[flow] = choose(group.data(), flow_hash(0U, flow)).slot();
  }
  return chosen;
}

double share(const Weights& weights, Slot member) {
  return weights[member] / std::accumulate(weights.begin(), weights.end(), 0.0);
}

double measured(const std::vector<Slot>& chosen, Slot member) {
  return static_cast<double>(std::ranges::count(chosen, member)) / flows;
}

Weights random_weights(std::mt19937& random, unsigned max_members, unsigned bits) {
  Weights weights(2 + random() % (max_members - 1));
  for (std::uint32_t& weight : weights) {
    weight = std::max<std::uint32_t>(1, static_cast<std::uint32_t>(random()) >> (32 - bits));
  }
  return weights;
}

RC_GTEST_PROP(Group, SharesAreExactToOnePoint, (std::uint32_t seed)) {
  std::mt19937 random(seed);
  const Weights weights = random_weights(random, seed % 16 == 0 ? max_branches : 6, 1 + seed % 32);
  const std::vector<Slot> chosen = choices(weights, seed);
  for (Slot i = 0; i < weights.size(); ++i) {
    RC_ASSERT(std::abs(measured(chosen, i) - share(weights, i)) < 0.01);
  }
}

RC_GTEST_PROP(Group, AChangeMovesFewMoreFlowsThanItMust, (std::uint32_t seed)) {
  std::mt19937 random(seed);
  const Weights before = random_weights(random, 6, 3);
  Weights after = before;
  const auto changed = static_cast<Slot>(random() % after.size());
  after[changed] = seed % 2 == 0 ? 0 : after[changed] + 1 + seed % 5;
  const double least = std::abs(share(after, changed) - share(before, changed));

  const std::vector<Slot> old_choices = choices(before, seed);
  const std::vector<Slot> new_choices = choices(after, seed);
  double moved = 0;
  for (std::uint32_t flow = 0; flow < flows; ++flow)
    moved += old_choices[flow] != new_choices[flow] ? 1 : 0;
  RC_ASSERT(moved / flows < 1.2 * least);
}

TEST(Group, TheSmallestWeightIsNotStarvedByTheLargest) {
  for (const std::size_t members : {2, 8}) {
    Weights weights(members, 1);
    weights[0] = 0xffffffff;
    const std::vector<Slot> chosen = choices(weights, 0);
    EXPECT_GT(measured(chosen, 0), 0.99);
    for (Slot i = 1; i < members; ++i) EXPECT_GT(measured(chosen, i), 0);
  }
}

TEST(Group, TheOrderOfMembersDoesNotMatter) {
  EXPECT_EQ(choices({2, 2, 2, 5, 1}, 9), choices({2, 2, 2, 5, 1}, 9, true));
}

}  // namespace
}  // namespace segue::dataplane
