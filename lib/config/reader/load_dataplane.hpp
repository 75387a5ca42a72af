#pragma once

#include "lib/base/result.hpp"
#include "lib/config/dataplane_config.hpp"
#include "lib/config/reader/pattern_check.hpp"

namespace segue::config {

/// Checks the whole of a headend's file, and returns the data plane's part. So a program that
/// embeds the engine learns at once of a mistake that would stop segue-control.
Result<DataplaneConfig> load_dataplane(const std::string& file, PatternCheck pattern_check);

}  // namespace segue::config
