// An option of the configuration loader.
#pragma once

#include <cstdint>

namespace segue::config {

/// Whether to validate payload patterns by compiling them. Compiling can take seconds, so the
/// daemons skip it: `segue run` has already checked the file.
enum class PatternCheck : std::uint8_t { compile, skip };

}  // namespace segue::config
