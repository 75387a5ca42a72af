// SID list compression with NEXT-CSID (uSID).
#pragma once

#include <span>
#include <vector>

#include "lib/policy/candidate_path.hpp"

namespace segue {

/// Returns the SIDs that a list puts on the wire, in travel order. Every segment must have a SID.
///
/// With `compress`, each run of NEXT-CSID (uSID) SIDs is packed into containers (RFC 9800, section
/// 6.2). A SID whose structure is unknown is left uncompressed, which is always safe.
std::vector<Sid> sids_to_send(std::span<const Segment> segments, bool compress);

}  // namespace segue
