#pragma once

#include <string>

#include "control/api/show/topic.hpp"
#include "control/steering/next_hop_table.hpp"

namespace segue::show {

/// What becomes of a steering's packets, in a few words.
std::string forwarding(const Source& source, const control::ResolvedNextHop& next_hop);

/// Why a port passes no packets, as printable text. Empty if it is up.
std::string why_down(const Source& source, PortId port);

/// Likewise for an interface, which needs its TAP as well as its port.
std::string why_down(const Source& source, InterfaceId id);

/// A line for each of an item's `warnings`.
std::string render_warnings(const Json& item);

}  // namespace segue::show
