// Reads and checks a configuration file.
#pragma once

#include "lib/base/result.hpp"
#include "lib/config/config.hpp"
#include "lib/config/reader/pattern_check.hpp"

namespace segue::config {

/// Who reads a file. An announcer's has only the identity, the peers, policies and routes.
enum class Role : std::uint8_t { headend, announcer };

/// As `FILE:LINE: key: cause and remedy`, one to a line. Empty if there is none of that kind.
std::string describe_notices(const Config& config, const std::string& file, Notice::Kind kind);

/// The error has one line, `FILE:LINE: key: cause and mend`, for each problem.
Result<Config> from_text(std::string_view text, const std::string& file, Role role,
                         PatternCheck pattern_check = PatternCheck::compile);

/// Reads a file within the size limit. The error has the form of from_text()'s.
Result<std::string> read_text(const std::string& file);

Result<Config> load(const std::string& file, Role role,
                    PatternCheck pattern_check = PatternCheck::compile);

}  // namespace segue::config
