#pragma once

#include "control/api/show/topic.hpp"

namespace segue::show {

/// A line for each decision.
std::string render_passage(const Json& item);

}  // namespace segue::show
