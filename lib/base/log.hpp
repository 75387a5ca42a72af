// Logging to standard error, in the journal's form if that is where it goes. Each level but debug
// has 1,000 lines at once, and then 100 a second. spdlog stays behind this header, which is much
// lighter.
#pragma once

#include <string_view>

#include "lib/base/format.hpp"

namespace segue::log {

enum class Level : unsigned char { debug, info, warning, error };

/// Names the process in each line. SEGUE_LOG=debug in the environment shows debug lines.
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
