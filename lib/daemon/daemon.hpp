#pragma once

#include <span>
#include <string_view>

#include "lib/config/config.hpp"
#include "lib/process/cpus.hpp"

namespace segue {

/// It may take the configuration for its own.
using DaemonBody = Result<> (*)(config::Config& config, const CpuPlan& cpus);

/// The main() of `segue-NAME FILE`. It loads the file, claims the run directory, moves off the
/// workers' CPUs, runs `body` and reports its error.
int daemon_main(std::string_view name, std::span<char* const> arguments, DaemonBody body);

}  // namespace segue
