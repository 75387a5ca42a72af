// Converts a BGP-LS report of a candidate path to JSON and text, with the field names of `segue
// show policy`.
#pragma once

#include "control/bgp_ls/print/tlvs.hpp"

namespace segue::bgp::ls {

/// Returns the headend and candidate path that an NLRI identifies. Returns null if the NLRI is of
/// another type or has no valid candidate path descriptor.
Json path_identity(const LinkStateNlri& nlri, const config::CodePoints& code_points);

Json path_state(ByteView attribute, const config::CodePoints& code_points);

/// `item` has the fields from path_identity() and, unless it is a withdrawal, path_state().
std::string render_path_state(const Json& item);

}  // namespace segue::bgp::ls
