#pragma once

#include "control/api/show/topic.hpp"

namespace segue::show {

/// A line for each decision.
std::string render_trace_record(const Json& item);

}  // namespace segue::show
