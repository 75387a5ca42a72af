// SID list compression with NEXT-CSID (uSID).
#pragma once

#include <span>
#include <vector>

#include "lib/policy/candidate_path.hpp"
#include "lib/srv6/service.hpp"

namespace segue {

/// What a segment list puts on the wire.
struct WireSids {
  std::vector<Sid> sids;  ///< In travel order.
  /// Set if the last SID is a uSID container that a service SID may be packed into.
  SidExtent container{};
};

/// Every segment must have a SID.
///
/// With `compress`, each run of NEXT-CSID (uSID) SIDs is packed into containers (RFC 9800, section
/// 6.2). A SID whose structure is unknown is left uncompressed, which is always safe.
WireSids sids_to_send(std::span<const Segment> segments, bool compress);

}  // namespace segue
