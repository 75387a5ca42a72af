// What a BGP-LS report says of a candidate path, with the field names of `segue show policy`.
#pragma once

#include "control/bgp_ls/print/tlvs.hpp"

namespace segue::bgp::ls {

/// The headend and the path that an NLRI names. Null if it is of another kind, or names none.
Json path_identity(const LinkStateNlri& nlri, const config::CodePoints& code_points);

Json path_state(ByteView attribute, const config::CodePoints& code_points);

/// `item` has the fields of both, or for a withdrawal those of the first.
std::string render_path_state(const Json& item);

}  // namespace segue::bgp::ls
