#pragma once

#include <span>
#include <string_view>

#include "lib/process/cpus.hpp"
#include "lib/process/run_dir.hpp"

namespace segue {

/// The main() of `segue-NAME FILE`. It sets up logging and the process's limits, calls `start` with
/// the file's name, and logs its error.
int daemon_main(std::string_view name, std::span<char* const> arguments,
                Result<> (*start)(const std::string& file));

/// What a daemon holds for as long as it runs.
struct DaemonResources {
  Descriptor lock;
  CpuPlan cpus;
};

/// For a daemon that has loaded its file: locks the run directory, and moves the calling thread off
/// the workers' CPUs.
Result<DaemonResources> prepare_daemon(std::string_view name, const RunDir& run_dir,
                                       const std::vector<unsigned>& workers);

}  // namespace segue
