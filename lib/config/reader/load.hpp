// Reads and checks a configuration file.
#pragma once

#include "lib/config/config.hpp"

namespace segue::config {

/// Who reads a file. An announcer's has only the identity, the peers, policies and routes.
enum class Role : std::uint8_t { headend, announcer };

/// Whether patterns are compiled to check them. That takes seconds, so the daemons leave it to
/// `segue run`.
enum class Depth : std::uint8_t { thorough, trusting };

/// As `FILE:LINE: key: cause and remedy`, one to a line. Empty if there is none of that kind.
std::string describe_notices(const Config& config, const std::string& file, Notice::Kind kind);

/// The error has one line, `FILE:LINE: key: cause and mend`, for each problem.
Result<Config> from_text(std::string_view text, const std::string& file, Role role,
                         Depth depth = Depth::thorough);

/// Reads a file within the size limit. The error has the form of from_text()'s.
Result<std::string> read_text(const std::string& file);

Result<Config> load(const std::string& file, Role role, Depth depth = Depth::thorough);

}  // namespace segue::config
