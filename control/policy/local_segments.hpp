// Segment lists that start at the headend itself (RFC 9256, sections 5.1 and 8.3). The headend's
// own SIDs are applied when the list is installed, so they cost nothing per packet and are never
// sent.
#pragma once

#include <span>

#include "lib/config/srv6.hpp"
#include "lib/net/prefix_map.hpp"

namespace segue::config {
struct Config;
}

namespace segue::control {

/// The configured local SIDs.
class LocalSids {
 public:
  /// Returns true if the SIDs have changed.
  bool reconfigure(const config::Config& config);

  /// Returns the local SID that a packet to this address would match, or null.
  const config::LocalSidEntry* find(const Sid& sid) const;

 private:
  std::vector<config::LocalSidEntry> entries_;
  PrefixMap<std::size_t> by_prefix_;
  IpAddress source_;
};

/// Applies a leading End or End.X SID to the list as it would apply to a packet, including the
/// NEXT-CSID (uSID) flavor. Returns false if the SID has another behavior, or if nothing would be
/// left to send.
bool apply_first_segment(SegmentList& list, const config::LocalSidEntry& entry);

/// A segment list and, if its first SID is a binding SID, the lists that replace that SID.
struct BoundList {
  SegmentList list;
  std::vector<const SegmentList*> replacements{};
};

/// Returns one list for each replacement. Together they get the original list's share of the flows.
/// A list without replacements keeps its share.
std::vector<SegmentList> splice(std::span<const BoundList> lists);

}  // namespace segue::control
