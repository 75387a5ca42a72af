// The general code for every behavior and flavor of a local SID.
#pragma once

#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

/// What is left to do for packets after their behaviors have run.
struct Visited {
  PacketSet decapsulated = 0;  ///< Their inner packets must be parsed.
  PacketSet to_route = 0;
};

/// Processes one local SID for each packet.
Visited run_behaviors(Burst& burst, PacketSet packets, const Context& context);

}  // namespace segue::dataplane
