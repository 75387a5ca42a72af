#pragma once

#include <span>
#include <vector>

#include "lib/policy/candidate_path.hpp"

namespace segue {

/// The SIDs that a list puts on the wire, in travel order. Every segment must have one.
///
/// With `compress`, each run of NEXT-CSID SIDs is packed into containers (RFC 9800, section 6.2).
/// A SID whose structure is unknown stays as it is, which is always right.
std::vector<Sid> sids_to_send(std::span<const Segment> segments, bool compress);

}  // namespace segue
