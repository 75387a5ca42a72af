// Weighted choice by rendezvous hashing. For each flow, every member draws an exponential variate
// from the flow's hash and its own key, and the smallest draw divided by weight wins. So:
//
//  - shares are the weights, with no table of buckets to round them;
//  - when one member goes or changes its weight, only flows to or from that member move;
//  - the choice has no history, so headends with the same members and seed agree on every flow.
//
// The comparison is made on fixed-point logarithms, where dividing by the weight is an addition.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "dataplane/tables/objects/action.hpp"

namespace segue::dataplane {

/// A group is a run of these. It has an even length; an odd group repeats a member.
struct alignas(16) GroupMember {
  std::uint32_t multiplier;
  std::int32_t handicap;  ///< Minus the logarithm of the weight, above the member's position.
  Action action;
  std::uint32_t count;  ///< Of the group's members, without the repeat.
};

inline std::span<const GroupMember> members_of(const GroupMember* group) {
  return {group, group->count};
}

struct WeightedAction {
  Action action;
  Weight weight;
  std::uint32_t key;
};

constexpr std::uint32_t group_size(std::size_t members) {
  return static_cast<std::uint32_t>(round_up(members, 2));
}

/// Fills group_size() members. No weight is zero, and keys differ. The order does not matter.
void build_group(std::span<WeightedAction> members, GroupMember* group);

/// Likewise, but so that each member outscores all that follow it, for every flow.
void build_failover(std::span<const Action> members, GroupMember* group);

/// The logarithms of equally likely draws.
class Draws {
 public:
  static constexpr std::int32_t positions = max_branches;

  Draws();

  /// The lowest wins. The low bits are the member's position.
  std::int32_t score(const GroupMember& member, std::uint32_t flow_hash) const {
    return logarithms_[flow_hash * member.multiplier >> (32 - bits)] * positions + member.handicap;
  }

  Action choose(const GroupMember* group, std::uint32_t flow_hash) const {
    const auto score = [&](const GroupMember& member) { return this->score(member, flow_hash); };
    std::int32_t best = std::min(score(group[0]), score(group[1]));
    for (std::uint32_t i = 2; i < group->count; i += 2) {
      best = std::min({best, score(group[i]), score(group[i + 1])});
    }
    return group[best & (positions - 1)].action;
  }

 private:
  static constexpr unsigned bits = 12;

  std::array<std::int16_t, 1 << bits> logarithms_{};
};

}  // namespace segue::dataplane
