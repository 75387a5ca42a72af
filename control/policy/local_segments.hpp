// Segment lists that start at the headend itself (RFC 9256, sections 5.1 and 8.3). Its own SIDs are
// carried out when the list is installed, so they cost a packet nothing and are never sent.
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
  /// True if they have changed.
  bool reconfigure(const config::Config& config);

  /// The local SID that a packet to that address would meet, or null.
  const config::LocalSidEntry* find(const Sid& sid) const;

 private:
  std::vector<config::LocalSidEntry> entries_;
  PrefixMap<std::size_t> by_prefix_;
  IpAddress source_;
};

/// Does to a list what an End or End.X does to a packet, with NEXT-CSID (uSID) too. False, if the
/// list's first SID is another kind of local SID, or would leave nothing to send.
bool take_first_segment(SegmentList& list, const config::LocalSidEntry& entry);

/// A list, and those that take the place of its first SID if that is a binding SID.
struct BoundList {
  SegmentList list;
  std::vector<const SegmentList*> replacements{};
};

/// Gives a list for each replacement. Together they get the share of flows that the list had.
std::vector<SegmentList> splice(std::span<const BoundList> lists);

}  // namespace segue::control
