#include "control/policy/validity.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::control {

Flaw find_flaw(const SegmentList& list, const Underlay& underlay) {
  const std::vector<Segment>& segments = list.segments;
  if (segments.empty()) return "the segment list is empty";
  if (list.weight == Weight{0}) return "its weight is 0";
  if (std::ranges::none_of(segments, &Segment::is_srv6)) {
    return "its segments are SR-MPLS, and this headend forwards SRv6 only";
  }
  if (!std::ranges::all_of(segments, &Segment::is_srv6))
    return "it mixes SR-MPLS and SRv6 segments";
  if (segments.size() > max_segments) {
    return fmt::format("its {} segments are over the limit of {}", segments.size(), max_segments);
  }
  for (std::size_t i = 0; i < segments.size(); ++i) {
    const Segment& segment = segments[i];
    if (!segment.sid) {
      return fmt::format("segment {}, of type {}, has no SID and cannot be resolved", i + 1,
                         segment.type);
    }
    const IpAddress address = segment.sid->address();
    if (address.is_multicast() || address.is_link_local()) {
      return fmt::format("SID {} is no routable unicast address", address);
    }
    if (i != 0 && !segment.verify) continue;
    if (const Reach reach = underlay.resolve({address}); !reach.is_reachable()) {
      return fmt::format("{} {} is unreachable: {}", i == 0 ? "first SID" : "verified SID", address,
                         reach.obstacle());
    }
  }
  return std::nullopt;
}

}  // namespace segue::control
