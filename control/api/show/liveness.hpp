#pragma once

#include "control/api/show/topic.hpp"
#include "control/policy/probe_sessions.hpp"

namespace segue::show {

/// The state of one session, as the data plane has it now.
Json liveness_of(const Source& source, const control::ProbeSession& session);
std::string render_liveness_state(const Json& item);

}  // namespace segue::show
