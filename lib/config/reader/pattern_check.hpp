#pragma once

#include <cstdint>

namespace segue::config {

/// Whether payload patterns are compiled to check them. That can take seconds, so the daemons skip
/// it: `segue run` has checked the file for them.
enum class PatternCheck : std::uint8_t { compile, skip };

}  // namespace segue::config
