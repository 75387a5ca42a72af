// Descriptions of forwarding and link state that several `show` topics use.
#pragma once

#include <string>

#include "control/api/show/topic.hpp"
#include "control/steering/next_hop_table.hpp"

namespace segue::show {

/// Describes in a few words what happens to packets that use a resolved next hop.
std::string forwarding(const Source& source, const control::ResolvedNextHop& next_hop);

/// Returns the reason that a port is down, as printable text, or an empty string if the port is up.
std::string why_down(const Source& source, PortId port);

/// Returns the reason that an interface is down, or an empty string if it is up. An interface is up
/// only if both its port and its TAP work.
std::string why_down(const Source& source, InterfaceId id);

/// Renders one line for each of the item's `warnings`.
std::string render_warnings(const Json& item);

}  // namespace segue::show
