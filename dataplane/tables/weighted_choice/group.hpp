// Weighted choice by rendezvous hashing. For each flow, every member draws an exponential variate
// from the flow's hash and its own key, and the smallest draw divided by weight wins. As a result:
//
//  - the shares follow the weights, with no table of buckets to round them;
//  - when a member is removed or changes weight, only flows to or from that member move;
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

/// A group is an array of members. Its length is even: an odd group repeats its first member.
struct alignas(16) GroupMember {
  std::uint32_t multiplier;
  std::int32_t bias;  ///< Minus the weight's logarithm, with the position in the low bits.
  Action action;
  std::uint32_t count;  ///< The number of members in the group, without the repeat.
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

/// Fills group_size() elements of `group`. Weights must not be zero, and keys must differ. The
/// order of `members` does not matter.
void build_group(std::span<WeightedAction> members, GroupMember* group);

/// Builds a group in strict order of preference: every flow ranks the members as they are listed.
void build_failover(std::span<const Action> members, GroupMember* group);

/// Scores a group's members for a flow, using a table of the logarithms of equally likely draws.
class MemberScorer {
 public:
  static constexpr std::int32_t positions = max_branches;

  MemberScorer();

  /// The lowest score wins. Its low bits are the member's position.
  std::int32_t score(const GroupMember& member, std::uint32_t flow_hash) const {
    return logarithms_[flow_hash * member.multiplier >> (32 - bits)] * positions + member.bias;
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
