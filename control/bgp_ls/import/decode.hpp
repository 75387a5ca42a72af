// Decodes BGP-LS topology information for the SR database (RFC 9552, RFC 9514).
#pragma once

#include "control/bgp/codec/nlri.hpp"
#include "lib/srdb/records.hpp"

namespace segue::bgp::ls {

/// Returns the node, link, prefix or SID that an NLRI and its attribute describe. A TLV that is
/// unknown or has a wrong length is ignored. The error says why the NLRI is of no use to the SR
/// database.
Result<srdb::TopologyRecord> decode_record(const LinkStateNlri& nlri, ByteView attribute);

}  // namespace segue::bgp::ls
