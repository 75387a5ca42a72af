// The endpoint stage. It runs after route() and the classifier, if a local SID is installed.
#pragma once

#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

/// Runs the behaviors of the local SIDs that packets are addressed to, and routes the packets
/// again.
void end_segments(Burst& burst, const Ingress& ingress, const Context& context,
                  DestinationCache& cache);

}  // namespace segue::dataplane
