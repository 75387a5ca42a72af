// The burst stage that runs after route(), if any local SID is installed.
#pragma once

#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

/// Carries out the behaviors of the local SIDs that packets have reached, and routes them again.
void end_segments(Burst& burst, const Ingress& ingress, const Context& context,
                  DestinationCache& cache);

}  // namespace segue::dataplane
