// Reads and checks a configuration file.
#pragma once

#include "lib/base/result.hpp"
#include "lib/config/config.hpp"
#include "lib/config/reader/pattern_check.hpp"

namespace segue::config {

/// The program that the file is for. An announcer's file has only the node's identity, peers,
/// policies and routes.
enum class Role : std::uint8_t { headend, announcer };

/// Formats the notices of one kind as `FILE:LINE: key: cause and remedy`, one per line. Returns an
/// empty string if there are none.
std::string describe_notices(const Config& config, const std::string& file, Notice::Kind kind);

/// Parses and validates a file's text. The error has one line, `FILE:LINE: key: cause and remedy`,
/// for each problem.
Result<Config> from_text(std::string_view text, const std::string& file, Role role,
                         PatternCheck pattern_check = PatternCheck::compile);

/// Reads a file, up to the size limit. Errors have the same form as those of from_text().
Result<std::string> read_text(const std::string& file);

Result<Config> load(const std::string& file, Role role,
                    PatternCheck pattern_check = PatternCheck::compile);

}  // namespace segue::config
