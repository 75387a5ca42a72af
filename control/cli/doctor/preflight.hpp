// The preflight checks of `segue doctor`. They change nothing, and can also run on a copy of
// another machine's /proc and /sys.
#pragma once

#include <filesystem>

#include "lib/config/config.hpp"

namespace segue::cli {

struct Diagnosis {
  enum class Level : std::uint8_t { ok, warning, failure };

  std::string subject;
  Level level = Level::ok;
  std::string finding;
  std::string remedy{};
};

/// `memory` is the size of the packet buffers, in bytes. If `is_running` is true, huge pages that
/// are in use count as free, since the running instance holds them.
std::vector<Diagnosis> check_machine(const config::Config& config,
                                     const std::filesystem::path& root, std::size_t memory,
                                     bool is_running);

}  // namespace segue::cli
