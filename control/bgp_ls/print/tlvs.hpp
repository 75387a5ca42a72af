// Converts BGP-LS TLVs to JSON (RFC 9552, RFC 9514, RFC 9857). Each TLV is one row of the table in
// tlvs.cpp, and becomes an object with its `type`, its `name` and its fields. An unknown or
// malformed TLV has its raw `octets` instead of fields.
#pragma once

#include "control/base/json.hpp"
#include "control/bgp/codec/nlri.hpp"
#include "lib/config/bgp.hpp"

namespace segue::bgp::ls {

using show::Json;

Json link_state_tlvs(ByteView octets, const config::CodePoints& code_points);
Json link_state_nlri(const LinkStateNlri& nlri, const config::CodePoints& code_points);

}  // namespace segue::bgp::ls
