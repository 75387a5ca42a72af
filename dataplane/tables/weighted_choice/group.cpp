#include "dataplane/tables/weighted_choice/group.hpp"

#include <algorithm>

#include "dataplane/packet/flow_hash.hpp"

namespace segue::dataplane {
namespace {

/// Tiny weights are raised so that no member starves. Together they gain at most this share.
constexpr double max_raised_share = 1.0 / 256;

void fill_group(GroupPair* group, std::size_t count, auto member_at) {
  for (std::size_t pair = 0; pair < group_size(count); ++pair) {
    const GroupMember first = member_at(2 * pair);
    const GroupMember second = member_at((2 * pair + 1) % count);
    group[pair] = {{first.multiplier, second.multiplier},
                   {first.inverse_weight, second.inverse_weight},
                   {first.action, second.action},
                   static_cast<std::uint32_t>(count)};
  }
}

}  // namespace

Action choose(const GroupPair* group, std::uint32_t flow_hash) {
  const auto score = [&](const GroupMember& member) { return member.score(flow_hash); };
  return std::ranges::min(members_of(group), {}, score).action;
}

void build_group(std::span<WeightedAction> members, GroupPair* group) {
  // Position breaks ties, so it must not depend on the order in which members were listed.
  std::ranges::sort(members, {}, &WeightedAction::key);
  double total = 0;
  for (const WeightedAction& candidate : members) total += raw(candidate.weight);
  const double least = total * max_raised_share / static_cast<double>(members.size());

  fill_group(group, members.size(), [&](std::size_t i) {
    const double weight = std::max<double>(raw(members[i].weight), least);
    return GroupMember{avalanche(members[i].key + golden_ratio) | 1, static_cast<float>(1 / weight),
                       members[i].action};
  });
}

void build_failover(std::span<const Action> members, GroupPair* group) {
  // With a multiplier of 0 every score is the same, so the position decides.
  fill_group(group, members.size(), [&](std::size_t i) { return GroupMember{0, 1, members[i]}; });
}

}  // namespace segue::dataplane
