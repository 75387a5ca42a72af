// The state of a probe session, which both `show liveness` and `show policy` print.
#pragma once

#include "control/api/show/topic.hpp"
#include "control/policy/probe_sessions.hpp"

namespace segue::show {

/// Returns the session's current state from the data plane, or the last known state if the data
/// plane has none.
Json liveness_of(const Source& source, const control::ProbeSession& session);
std::string render_liveness_state(const Json& item);

}  // namespace segue::show
