#pragma once

#include "control/bgp/codec/nlri.hpp"
#include "lib/srdb/records.hpp"

namespace segue::bgp::ls {

/// What an NLRI and its attribute say of the network (RFC 9552, RFC 9514). A TLV that is unknown or
/// has a wrong length is left out. The error says why there is nothing for the SR database.
Result<srdb::TopologyRecord> decode_record(const LinkStateNlri& nlri, ByteView attribute);

}  // namespace segue::bgp::ls
