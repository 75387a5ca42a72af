// Weighted choice by rendezvous hashing. For each flow, every member draws an exponential variate
// from the flow's hash and its own key, and the smallest draw divided by weight wins. As a result:
//
//  - the shares follow the weights, with no table of buckets to round them;
//  - when a member is removed or changes weight, only flows to or from that member move;
//  - the choice has no history, so headends with the same members and seed agree on every flow.
#pragma once

#include <array>
#include <cstdint>
#include <ranges>
#include <span>

#include "dataplane/tables/objects/action.hpp"

namespace segue::dataplane {

/// Returns a member's score for a flow. The lowest score wins, and of equal scores the first.
/// `draw` is the top 24 bits of the flow's hash times the member's multiplier. The operands may
/// also be vectors, and IEEE 754 gives the same result either way, provided that the compiler fuses
/// no operations.
template <typename Real>
[[gnu::always_inline]] inline Real score_of(Real draw, Real inverse_weight) {
  // With u = draw / 2^24, this is a constant times u(1 - 0.454u) / (1 - 0.863u). That is close
  // enough to -ln(1 - u) that no share is off by more than a quarter of a point.
  return draw * inverse_weight * (0x1p24F / 0.454F - draw) / (0x1p24F / 0.863F - draw);
}

inline constexpr unsigned draw_shift = 8;

struct GroupMember {
  float score(std::uint32_t flow_hash) const {
    return score_of(static_cast<float>(flow_hash * multiplier >> draw_shift), inverse_weight);
  }

  std::uint32_t multiplier;
  float inverse_weight;
  Action action;
};

/// A group is an array of pairs, so that one 16-octet load has what scores two members. An odd
/// group ends with a repeat of its first member.
struct alignas(32) GroupPair {
  std::array<std::uint32_t, 2> multipliers;
  std::array<float, 2> inverse_weights;
  std::array<Action, 2> actions;
  std::uint32_t count;  ///< The number of members in the group, without the repeat.
};

/// Returns the number of pairs in a group.
constexpr std::uint32_t group_size(std::size_t members) {
  return static_cast<std::uint32_t>(divide_up(members, 2));
}

inline GroupMember member_of(const GroupPair* group, std::uint32_t position) {
  const GroupPair& pair = group[position / 2];
  return {pair.multipliers[position % 2], pair.inverse_weights[position % 2],
          pair.actions[position % 2]};
}

inline auto members_of(const GroupPair* group) {
  return std::views::iota(0U, group->count) |
         std::views::transform([=](std::uint32_t position) { return member_of(group, position); });
}

/// This is the reference for the packet path's version, in pipeline/choose.hpp.
Action choose(const GroupPair* group, std::uint32_t flow_hash);

struct WeightedAction {
  Action action;
  Weight weight;
  std::uint32_t key;
};

/// Fills group_size() elements of `group`. Weights must not be zero, and keys must differ. The
/// order of `members` does not matter.
void build_group(std::span<WeightedAction> members, GroupPair* group);

/// Builds a group in strict order of preference: every flow ranks the members as they are listed.
void build_failover(std::span<const Action> members, GroupPair* group);

}  // namespace segue::dataplane
