// Logging to standard error, with syslog priority prefixes when that is the systemd journal. Each
// level except debug is limited to 100 lines a second, with a burst of 1,000. This header hides
// spdlog, which is slow to compile.
#pragma once

#include <string_view>

#include "lib/base/format.hpp"

namespace segue::log {

enum class Level : unsigned char { debug, info, warning, error };

/// Sets up logging, with `process` as the name on each line. SEGUE_LOG=debug in the environment
/// enables debug lines.
void start(std::string_view process);

bool enabled(Level level);
void write(Level level, std::string_view line);

template <Level Severity>
struct Logger {
  template <typename... Args>
  void operator()(fmt::format_string<Args...> format, Args&&... args) const {
    if (enabled(Severity)) write(Severity, fmt::format(format, std::forward<Args>(args)...));
  }
};

inline constexpr Logger<Level::debug> debug;
inline constexpr Logger<Level::info> info;
inline constexpr Logger<Level::warning> warning;
inline constexpr Logger<Level::error> error;

}  // namespace segue::log
