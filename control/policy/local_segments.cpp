#include "control/policy/local_segments.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "lib/config/config.hpp"

namespace segue::control {
namespace {

constexpr std::uint64_t max_spliced_weight = std::numeric_limits<std::uint32_t>::max();

std::uint64_t total_weight(std::span<const SegmentList* const> lists) {
  std::uint64_t total = 0;
  for (const SegmentList* each : lists) total += raw(each->weight);
  return total;
}

/// Returns a factor for all weights that makes the replacements' shares whole numbers. It is capped
/// at the largest weight, and the shares are then approximate.
std::uint64_t common_denominator(std::span<const BoundList> lists) {
  std::uint64_t common = 1;
  for (const BoundList& each : lists) {
    if (each.replacements.size() < 2) continue;
    const std::uint64_t total = total_weight(each.replacements);
    common = total > max_spliced_weight ? max_spliced_weight
                                        : std::min(std::lcm(common, total), max_spliced_weight);
  }
  return common;
}

SegmentList joined(const SegmentList& replacement, SegmentList list) {
  list.segments.erase(list.segments.begin());
  list.segments.insert(list.segments.begin(), replacement.segments.begin(),
                       replacement.segments.end());
  list.first_hop = replacement.first_hop;
  list.first_link = replacement.first_link;
  return list;
}

}  // namespace

bool LocalSids::reconfigure(const config::Config& config) {
  source_ = config.node.source_address;
  if (entries_ == config.srv6.sids) return false;
  entries_ = config.srv6.sids;
  by_prefix_ = {};
  for (std::size_t i = 0; i < entries_.size(); ++i) by_prefix_.set(entries_[i].prefix, i);
  return true;
}

const config::LocalSidEntry* LocalSids::find(const Sid& sid) const {
  if (entries_.empty() || sid.address() == source_) return nullptr;
  const auto* match = by_prefix_.longest_match(Prefix::host(sid.address()));
  return match != nullptr ? &entries_[match->second] : nullptr;
}

bool apply_first_segment(SegmentList& list, const config::LocalSidEntry& entry) {
  const LocalSid& own = entry.sid;
  if (!info(own.behavior).takes_flavors() || own.table != default_vrf) return false;
  const AddressBits bits = list.segments.front().sid.value().address().value();
  const AddressBits argument =
      own.has(Flavor::next_csid) ? bits << (own.block_length + own.csid_length) : 0;
  const bool is_adjacency = own.behavior == Behavior::end_x;
  if (argument != 0) {
    // RFC 9800, section 4.1.1.
    const AddressBits block = bits & ~(~AddressBits{0} >> own.block_length);
    list.segments.front() = {.sid = Sid{octets_of(block | argument >> own.block_length)}};
  } else if (is_adjacency || list.segments.size() > 1) {
    list.segments.erase(list.segments.begin());
  } else {
    return false;
  }
  if (is_adjacency) {
    list.first_hop = entry.via;
    list.first_link = entry.interface;
  }
  return true;
}

std::vector<SegmentList> splice(std::span<const BoundList> lists) {
  const std::uint64_t factor = common_denominator(lists);
  std::vector<SegmentList> spliced;
  std::vector<AddressBits> weights;
  for (const auto& [list, replacements] : lists) {
    const AddressBits weight = AddressBits{raw(list.weight)} * factor;
    if (replacements.empty()) {
      spliced.push_back(list);
      weights.push_back(weight);
    }
    for (const SegmentList* each : replacements) {
      spliced.push_back(joined(*each, list));
      weights.push_back(weight * raw(each->weight) / total_weight(replacements));
    }
  }
  const AddressBits divisor = weights.empty() ? 1 : (std::ranges::max(weights) >> 32) + 1;
  for (std::size_t i = 0; i < spliced.size(); ++i) {
    const auto share = static_cast<std::uint32_t>(weights[i] / divisor);
    if (spliced[i].weight != Weight{0}) spliced[i].weight = Weight{std::max(share, 1U)};
  }
  return spliced;
}

}  // namespace segue::control
