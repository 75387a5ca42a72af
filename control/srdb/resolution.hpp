// Resolves and verifies explicit segment lists against the topology (RFC 9256, sections 4 and 5.1).
#pragma once

#include "control/srdb/segment_search.hpp"

namespace segue::srdb {

void assign_sid(const AdvertisedSid& advertised, Segment& segment);

/// Whether resolve(), called without an endpoint, could change the list.
bool needs_topology(const SegmentList& list);

/// Looks up the SIDs for segments of types I, J and K, and records the outcome in Segment::finding.
/// If an endpoint is given, the list must end there. A first segment that names one of `first_hops`
/// is replaced by SegmentList::first_hop.
void resolve(SegmentList& list, const Graph& graph, std::span<const FirstHop> first_hops,
             const std::optional<IpAddress>& endpoint);

/// Returns the edges on all ECMP branches of a list, up to the first SID that the topology lacks.
Task<std::vector<const Edge*>> edges_taken(const SegmentList& list, const Graph& graph);

}  // namespace segue::srdb
