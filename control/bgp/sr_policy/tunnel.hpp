// A candidate path in the Tunnel Encapsulation attribute (RFC 9012; RFC 9830, section 2). Each
// sub-TLV is one row of the table in tunnel.cpp.
#pragma once

#include <string>

#include "lib/base/bytes.hpp"
#include "lib/config/bgp.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue::bgp {

using config::CodePoints;

struct DecodedPath {
  CandidatePath path;
  std::string unsupported;  ///< Names the first sub-TLV that was not understood, if any.

  void note_unsupported(std::string_view where, unsigned type);
};

/// Checks the syntax only. An error means treat-as-withdraw.
Result<DecodedPath> decode_tunnel(ByteView attribute, const CodePoints& code_points);

Bytes encode_tunnel(const CandidatePath& path, const CodePoints& code_points);

}  // namespace segue::bgp
