// Converts the NLRI and path attributes of an UPDATE to JSON, for `segue decode`.
#pragma once

#include "control/bgp/codec/attributes.hpp"
#include "control/bgp_ls/print/tlvs.hpp"

namespace segue::decoder {

using show::Json;

Json describe(const bgp::Nlri& nlri, std::optional<bgp::PathId> path_id,
              const config::CodePoints& code_points);
Json describe(const bgp::Attributes& attributes, const config::CodePoints& code_points);
Json describe(std::span<const ServiceSid> sids);

/// Describes the candidate path in a Tunnel Encapsulation attribute. If the attribute cannot be
/// decoded, the result has only a `malformed` field, which gives the reason.
Json describe_tunnel(ByteView attribute, const config::CodePoints& code_points);

}  // namespace segue::decoder
