#include "dataplane/dpdk/log.hpp"

#include <rte_log.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <ranges>
#include <utility>

#include "lib/base/log.hpp"
#include "lib/base/text.hpp"

namespace segue::dataplane {
namespace {

/// DPDK logs these as warnings or errors even when it starts normally.
constexpr auto harmless_messages = std::to_array<std::string_view>({
    "hugepages reported",   // About an unused page size. Segue checks the total itself.
    "No legacy callbacks",  // About the legacy telemetry protocol.
    "Error disabling MSI-X interrupts",  // virtio disables them before enabling them.
});

/// Where this thread's innermost QuietDpdk stores its first error, or null if there is none.
thread_local std::string* quiet_error = nullptr;

log::Level level_of(std::string_view line) {
  const auto is_in_line = [&](std::string_view part) { return line.find(part) != line.npos; };
  if (std::ranges::any_of(harmless_messages, is_in_line)) return log::Level::debug;
  const auto level = static_cast<unsigned>(rte_log_cur_msg_loglevel());
  if (level <= RTE_LOG_ERR) return log::Level::error;
  return level == RTE_LOG_WARNING ? log::Level::warning : log::Level::info;
}

ssize_t write_message(void* /*cookie*/, const char* text, std::size_t size) {
  for (const auto part : std::views::split(std::string_view(text, size), '\n')) {
    const std::string line = escape(std::string_view(part.begin(), part.end()));
    if (line.empty()) continue;
    log::Level level = level_of(line);
    if (quiet_error != nullptr) {
      if (level == log::Level::error && quiet_error->empty()) *quiet_error = line;
      level = log::Level::debug;
    }
    if (log::enabled(level)) log::write(level, "DPDK: " + line);
  }
  return static_cast<ssize_t>(size);
}

}  // namespace

void capture_dpdk_log() {
  // DPDK flushes the stream after each message, and uses it until the process ends.
  rte_openlog_stream(fopencookie(nullptr, "w", {nullptr, write_message, nullptr, nullptr}));
}

QuietDpdk::QuietDpdk() : outer_(std::exchange(quiet_error, &first_error_)) {}

QuietDpdk::~QuietDpdk() { quiet_error = outer_; }

}  // namespace segue::dataplane
