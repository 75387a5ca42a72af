// Whether a segment list can be used (RFC 9256, section 5.1).
#pragma once

#include <optional>
#include <string>

#include "control/underlay/underlay.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue::control {

/// Why something is invalid; nothing if it is valid.
using Flaw = std::optional<std::string>;

/// What makes it invalid whatever the routes are.
Flaw find_flaw_of_form(const SegmentList& list);

Flaw find_flaw(const SegmentList& list, const Underlay& underlay);

/// Calls `visit` with each address whose reachability find_flaw() may ask about.
template <typename Visit>
void for_each_checked_sid(const SegmentList& list, Visit visit) {
  for (const Segment& segment : list.segments) {
    if (!segment.sid) continue;
    if (&segment == list.segments.data()) {
      visit(list.first_stop());
    } else if (segment.verify) {
      visit(segment.sid->address());
    }
  }
}

}  // namespace segue::control
