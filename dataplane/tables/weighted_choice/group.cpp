#include "dataplane/tables/weighted_choice/group.hpp"

#include <cmath>

#include "dataplane/packet/flow_hash.hpp"

namespace segue::dataplane {
namespace {

/// Tiny weights are raised so that no member starves. Together they gain at most this share.
constexpr double max_raised_share = 1.0 / 256;

std::int32_t fixed_logarithm(double value) {
  return static_cast<std::int32_t>(std::lround(2048 * std::log(value)));
}

}  // namespace

MemberScorer::MemberScorer() {
  for (std::size_t i = 0; i < logarithms_.size(); ++i) {
    const double quantile = (static_cast<double>(i) + 0.5) / (1 << bits);
    logarithms_[i] = static_cast<std::int16_t>(fixed_logarithm(-std::log1p(-quantile)));
  }
}

void build_group(std::span<WeightedAction> members, GroupMember* group) {
  // Position breaks ties, so it must not depend on the order in which members were listed.
  std::ranges::sort(members, {}, &WeightedAction::key);
  double total = 0;
  for (const WeightedAction& candidate : members) total += raw(candidate.weight);
  const double least = total * max_raised_share / static_cast<double>(members.size());

  for (std::uint32_t i = 0; i < group_size(members.size()); ++i) {
    const WeightedAction& candidate = members[i % members.size()];
    const double weight = std::max<double>(raw(candidate.weight), least);
    group[i] = {
        .multiplier = avalanche(candidate.key + golden_ratio) | 1,
        .bias = static_cast<std::int32_t>(i) - fixed_logarithm(weight) * MemberScorer::positions,
        .action = candidate.action,
        .count = static_cast<std::uint32_t>(members.size())};
  }
}

void build_failover(std::span<const Action> members, GroupMember* group) {
  const auto count = static_cast<std::uint32_t>(members.size());
  for (std::uint32_t i = 0; i < group_size(count); ++i) {
    // With a multiplier of 0 every draw is the same, so the position decides.
    group[i] = {.multiplier = 0,
                .bias = static_cast<std::int32_t>(i),
                .action = members[i % count],
                .count = count};
  }
}

}  // namespace segue::dataplane
