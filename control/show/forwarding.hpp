#pragma once

#include <string>

#include "control/rib/steering.hpp"
#include "control/show/topic.hpp"

namespace segue::show {

/// What becomes of a steering's packets, in a few words.
std::string forwarding(const Source& source, const control::Steering& steering);

/// Whether a port's link is up, as far as a running data plane says.
bool is_up(const Source& source, PortId port);

}  // namespace segue::show
