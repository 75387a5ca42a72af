// Whether a segment list can be used (RFC 9256, section 5.1).
#pragma once

#include <optional>
#include <string>

#include "control/underlay/underlay.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue::control {

/// Why something is invalid, or nullopt if it is valid.
using InvalidReason = std::optional<std::string>;

/// The address that a list's packets are routed to. The list must have a first hop or a first SID.
inline VrfAddress first_destination(const SegmentList& list) {
  if (list.first_hop) return {*list.first_hop, default_vrf, list.first_link};
  return {list.segments.front().sid.value().address()};
}

/// Why the list is invalid regardless of the routes.
InvalidReason why_malformed(const SegmentList& list);

InvalidReason why_invalid(const SegmentList& list, const Underlay& underlay);

/// Calls `visit` with each address whose reachability why_invalid() may ask about.
template <typename Visit>
void for_each_checked_sid(const SegmentList& list, Visit visit) {
  if (list.first_hop || (!list.segments.empty() && list.segments.front().sid))
    visit(first_destination(list));
  for (const Segment& segment : list.segments) {
    const bool is_first_destination = !list.first_hop && &segment == list.segments.data();
    if (segment.sid && segment.verify && !is_first_destination)
      visit(VrfAddress{segment.sid->address()});
  }
}

}  // namespace segue::control
