// BGP-LS as JSON (RFC 9552, RFC 9514, RFC 9857). Each TLV is one row of the table in
// link_state.cpp, and becomes an object with its `type`, its `name` and its fields. One that is
// unknown or `malformed` has its `octets` in their place.
#pragma once

#include "control/base/json.hpp"
#include "control/bgp/codec/nlri.hpp"
#include "lib/config/bgp.hpp"

namespace segue::bgp::ls {

using show::Json;

Json link_state_tlvs(ByteView octets, const config::CodePoints& code_points);
Json link_state_nlri(const LinkStateNlri& nlri, const config::CodePoints& code_points);

}  // namespace segue::bgp::ls
