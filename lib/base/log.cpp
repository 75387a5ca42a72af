#include "lib/base/log.hpp"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <mutex>
#include <ranges>

#include "lib/base/token_bucket.hpp"
#include "lib/base/utility.hpp"

namespace segue::log {
namespace {

spdlog::level::level_enum translate(Level level) {
  constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                              spdlog::level::err};
  return levels[raw(level)];
}

std::string_view environment_variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Whether standard error is connected to the systemd journal. See systemd.exec(5).
bool goes_to_the_journal() {
  struct stat status{};
  return fstat(STDERR_FILENO, &status) == 0 &&
         environment_variable("JOURNAL_STREAM") ==
             fmt::format("{}:{}", status.st_dev, status.st_ino);
}

/// Each log level has its own limit, so a flood at one level does not suppress the others.
struct RateLimit {
  TokenBucket bucket{100, 1000};
  std::uint64_t suppressed = 0;
};

std::mutex rate_limit_mutex;
std::array<RateLimit, 4> rate_limits;
bool is_for_the_journal = false;

void write_lines(Level level, std::string_view text) {
  if (!is_for_the_journal) return spdlog::log(translate(level), text);
  constexpr std::array priorities{7, 6, 4, 3};
  for (const auto line : std::views::split(text, '\n')) {
    spdlog::log(translate(level), "<{}>{}: {}", priorities[raw(level)],
                spdlog::default_logger_raw()->name(), std::string_view(line.begin(), line.end()));
  }
}

}  // namespace

void start(std::string_view process) {
  spdlog::set_default_logger(spdlog::stderr_logger_mt(std::string(process)));
  is_for_the_journal = goes_to_the_journal();
  spdlog::set_pattern(is_for_the_journal ? "%v" : "%Y-%m-%d %H:%M:%S.%e %n %l: %v");
  if (environment_variable("SEGUE_LOG") == "debug") spdlog::set_level(spdlog::level::debug);
}

bool enabled(Level level) { return spdlog::should_log(translate(level)); }

void write(Level level, std::string_view line) {
  const std::scoped_lock held(rate_limit_mutex);
  RateLimit& limit = rate_limits[raw(level)];
  if (level != Level::debug && !limit.bucket.take(TokenBucket::Clock::now())) {
    ++limit.suppressed;
    return;
  }
  if (limit.suppressed != 0)
    write_lines(
        level, counted(std::exchange(limit.suppressed, 0), "line was", "lines were") + " left out");
  write_lines(level, line);
}

}  // namespace segue::log
