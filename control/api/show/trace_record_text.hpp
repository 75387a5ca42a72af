// The text output of `segue explain` and `segue trace`.
#pragma once

#include "control/api/show/topic.hpp"

namespace segue::show {

/// Renders a described trace record, with one line for each forwarding decision.
std::string render_trace_record(const Json& item);

}  // namespace segue::show
