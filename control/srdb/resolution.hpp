// Explicit lists against the topology (RFC 9256, sections 4 and 5.1).
#pragma once

#include "control/srdb/segment_search.hpp"

namespace segue::srdb {

void take_sid(const AdvertisedSid& advertised, Segment& segment);

/// Whether resolve() could change the list, if it is given no endpoint.
bool needs_topology(const SegmentList& list);

/// Gives segments of types I, J and K their SIDs, and each segment its finding. With an endpoint,
/// the list must end there. A first segment that is one of the first hops becomes that.
void resolve(SegmentList& list, const Graph& graph, std::span<const FirstHop> first_hops,
             const std::optional<IpAddress>& endpoint);

/// The edges of all of a list's branches, as far as its SIDs are in the topology.
std::vector<const Edge*> edges_taken(const SegmentList& list, const Graph& graph);

}  // namespace segue::srdb
