// Loads a configuration file for the data plane, without exposing the control plane's types.
#pragma once

#include "lib/base/result.hpp"
#include "lib/config/dataplane_config.hpp"
#include "lib/config/reader/pattern_check.hpp"

namespace segue::config {

/// Validates a whole headend file and returns the data plane's part. Checking everything tells a
/// program that embeds the engine at once about a mistake that would stop segue-control.
Result<DataplaneConfig> load_dataplane(const std::string& file, PatternCheck pattern_check);

}  // namespace segue::config
