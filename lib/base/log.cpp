#include "lib/base/log.hpp"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <array>
#include <cstdlib>

#include "lib/base/utility.hpp"

namespace segue::log {
namespace {

spdlog::level::level_enum translate(Level level) {
  constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                              spdlog::level::err};
  return levels[raw(level)];
}

}  // namespace

void start(std::string_view process) {
  spdlog::set_default_logger(spdlog::stderr_logger_mt(std::string(process)));
  spdlog::set_pattern("%Y-%m-%d %H:%M:%S.%e %n %l: %v");
  const char* wanted = std::getenv("SEGUE_LOG");
  if (wanted != nullptr && std::string_view(wanted) == "debug") {
    spdlog::set_level(spdlog::level::debug);
  }
}

bool enabled(Level level) { return spdlog::should_log(translate(level)); }

void write(Level level, std::string_view line) { spdlog::log(translate(level), line); }

}  // namespace segue::log
