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

std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// systemd.exec(5) has the test.
bool goes_to_the_journal() {
  struct stat status{};
  return fstat(STDERR_FILENO, &status) == 0 &&
         variable("JOURNAL_STREAM") == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

/// Each level has its own, so that a flood in one costs the others nothing.
struct Ration {
  TokenBucket allowance{100, 1000};
  std::uint64_t left_out = 0;
};

std::mutex rationing;
std::array<Ration, 4> rations;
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
  if (variable("SEGUE_LOG") == "debug") spdlog::set_level(spdlog::level::debug);
}

bool enabled(Level level) { return spdlog::should_log(translate(level)); }

void write(Level level, std::string_view line) {
  const std::scoped_lock held(rationing);
  Ration& ration = rations[raw(level)];
  if (level != Level::debug && !ration.allowance.take(TokenBucket::Clock::now())) {
    ++ration.left_out;
    return;
  }
  if (ration.left_out != 0)
    write_lines(level, fmt::format("{} lines were left out", std::exchange(ration.left_out, 0)));
  write_lines(level, line);
}

}  // namespace segue::log
