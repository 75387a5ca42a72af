#include "control/policy/list_validity.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::control {
namespace {

/// Indexed by SegmentStatus.
constexpr auto finding_texts = std::to_array<std::string_view>(
    {"", "", "the topology has no such node", "the topology has no such link",
     "it advertises no SID for that algorithm", "the topology has no such SID",
     "the topology has another SID for it", "it does not lead to the endpoint",
     "it is a binding SID that no valid policy has",
     "it is the binding SID of a policy that has a composite path, or a list that starts with a "
     "binding SID"});

}  // namespace

InvalidReason why_malformed(const SegmentList& list) {
  const std::vector<Segment>& segments = list.segments;
  if (segments.empty() && !list.first_hop) return "the segment list is empty";
  if (list.weight == Weight{0}) return "its weight is 0";
  if (!segments.empty() && std::ranges::none_of(segments, &Segment::is_srv6)) {
    return "its segments are SR-MPLS, and this headend forwards SRv6 only";
  }
  if (!std::ranges::all_of(segments, &Segment::is_srv6))
    return "it mixes SR-MPLS and SRv6 segments";
  if (segments.size() > max_segments) {
    return fmt::format("its {} segments are over the limit of {}", segments.size(), max_segments);
  }
  for (std::size_t i = 0; i < segments.size(); ++i) {
    const Segment& segment = segments[i];
    if (segment.status > SegmentStatus::resolved) {
      return fmt::format("segment {}, {}, {}: {}", i + 1, segment,
                         segment.sid && segment.status < SegmentStatus::unbound
                             ? "fails its check"
                             : "cannot be resolved",
                         finding_texts[raw(segment.status)]);
    }
    if (!segment.sid) {
      return fmt::format("segment {}, of type {}, has no SID and cannot be resolved", i + 1,
                         segment.type);
    }
    const IpAddress address = segment.sid->address();
    if (address.is_multicast() || address.is_link_local()) {
      return fmt::format("SID {} is no routable unicast address", address);
    }
  }
  return std::nullopt;
}

InvalidReason why_invalid(const SegmentList& list, const Underlay& underlay) {
  InvalidReason invalid_reason = why_malformed(list);
  bool is_first = true;
  for_each_checked_sid(list, [&](const VrfAddress& sid) {
    const std::string_view first = list.first_hop ? "first hop" : "first SID";
    const std::string_view role = std::exchange(is_first, false) ? first : "verified SID";
    if (invalid_reason) return;
    const Reach reach = underlay.resolve(sid);
    if (!reach.is_reachable())
      invalid_reason =
          fmt::format("{} {} is unreachable: {}", role, sid.address, reach.why_unreachable());
  });
  return invalid_reason;
}

}  // namespace segue::control
