// What `segue doctor` finds. It changes nothing, and can judge a copy of another machine's files.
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

/// `memory` is what the packet buffers take. With `is_running`, the huge pages that are in use
/// count as free.
std::vector<Diagnosis> check_machine(const config::Config& config,
                                     const std::filesystem::path& root, std::size_t memory,
                                     bool is_running);

}  // namespace segue::cli
