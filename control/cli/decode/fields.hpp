// The parts of an UPDATE as JSON.
#pragma once

#include "control/bgp/codec/attributes.hpp"
#include "control/bgp_ls/print/tlvs.hpp"

namespace segue::decoder {

using show::Json;

Json describe(const bgp::Nlri& nlri, std::optional<bgp::PathId> path_id,
              const config::CodePoints& code_points);
Json describe(const bgp::Attributes& attributes, const config::CodePoints& code_points);
Json describe(std::span<const ServiceSid> sids);

/// The candidate path in a Tunnel Encapsulation attribute, or why it is `malformed`.
Json describe_tunnel(ByteView attribute, const config::CodePoints& code_points);

}  // namespace segue::decoder
