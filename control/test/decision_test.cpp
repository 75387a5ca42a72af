// Tests of BGP best-path selection.

#include <gtest/gtest.h>

#include "control/bgp/rib/best_path.hpp"
#include "control/test/messages.hpp"

namespace segue::test {
namespace {

using namespace control;
using bgp::AsPath;

Rank rank(const bgp::Attributes& attributes, std::uint32_t id, std::uint32_t asn = 65000) {
  return Rank::of(attributes, std::make_shared<AdjRibIn>(
                                  AdjRibIn{{IpAddress::ipv4(id)}, session_with(asn, id)}));
}

AsPath as_sequence(std::vector<std::uint32_t> asns) {
  return {{{AsPath::Kind::sequence, std::move(asns)}}};
}

/// Returns whether the first of the paths is selected, in every order of arrival.
bool first_wins(const std::vector<Rank>& ranks, std::uint32_t first_cost = 10) {
  RankedPaths ranked_paths;
  for (const Rank& each : ranks)
    ranked_paths.push_back({&each, {.metric = &each == ranks.data() ? first_cost : 10}});
  bool wins = true;
  for (bool more = true; more;
       more = std::ranges::next_permutation(ranked_paths, {}, &RankedPath::rank).found) {
    RankedPaths left = ranked_paths;
    keep_best_paths(left);
    wins &= left.front().rank == ranks.data();
  }
  return wins;
}

// In each pair, the losing path would win at the next step of the selection.
TEST(Decision, TakesItsStepsInOrder) {
  constexpr auto igp = bgp::Origin::igp;
  constexpr auto egp = bgp::Origin::egp;
  EXPECT_TRUE(
      first_wins({rank({.as_path = as_sequence({1, 2}), .local_pref = 101}, 2), rank({}, 1)}));
  EXPECT_TRUE(first_wins({rank({egp, as_sequence({1})}, 2), rank({igp, as_sequence({1, 2})}, 1)}));
  EXPECT_TRUE(first_wins({rank({.origin = igp, .med = 9}, 2), rank({.origin = egp}, 1)}));
  EXPECT_TRUE(first_wins({rank({.as_path = as_sequence({1})}, 2),
                          rank({.as_path = as_sequence({1}), .med = 1}, 1, 1)}));
  EXPECT_TRUE(first_wins({rank({}, 2, 1), rank({}, 1)}, 11));
  EXPECT_TRUE(first_wins({rank({}, 2), rank({}, 1)}, 9));
  EXPECT_TRUE(first_wins({rank({.originator_id = 1, .cluster_list = {1}}, 3), rank({}, 2)}));
  EXPECT_TRUE(first_wins(
      {rank({.originator_id = 1}, 3), rank({.originator_id = 1, .cluster_list = {1}}, 2)}));
  EXPECT_TRUE(first_wins({rank({.originator_id = 1}, 2), rank({.originator_id = 1}, 3)}));
}

TEST(Decision, ASetCountsAsOneAs) {
  const AsPath aggregate{{{AsPath::Kind::set, {1, 2, 3}}}};
  EXPECT_TRUE(
      first_wins({rank({.as_path = aggregate}, 2), rank({.as_path = as_sequence({1, 2})}, 1)}));
}

TEST(Decision, MedsCompareOnlyWithinANeighborAs) {
  EXPECT_TRUE(first_wins({rank({.as_path = as_sequence({2}), .med = 50}, 2),
                          rank({.as_path = as_sequence({1}), .med = 20}, 1),
                          rank({.as_path = as_sequence({1}), .med = 10}, 3)}));
}

}  // namespace
}  // namespace segue::test
