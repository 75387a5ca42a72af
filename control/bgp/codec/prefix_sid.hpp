// The SRv6 L3 Service TLV of the Prefix-SID attribute (RFC 9252, sections 2, 3 and 7).
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "control/bgp/codec/nlri.hpp"
#include "lib/bgp/service_sid.hpp"
#include "lib/srv6/service.hpp"

namespace segue::bgp {

/// Returns the SIDs in the first L3 Service TLV, if any, or nullopt if the attribute is malformed.
std::optional<std::vector<ServiceSid>> decode_prefix_sid(Reader in);

/// Whether decode_prefix_sid() takes its SID from the deprecated SRv6-VPN SID TLV.
bool has_only_a_vpn_sid_tlv(Reader in);

void encode_prefix_sid(std::span<const ServiceSid> sids, Writer& out);

/// Returns the first usable SID, with any transposed bits restored from the route's label. If none
/// is usable, returns the first SID's error. `sids` must not be empty. `route` is null for a
/// unicast route, which has no label.
Result<Service> choose_service_sid(std::span<const ServiceSid> sids, const VpnNlri* route);

}  // namespace segue::bgp
