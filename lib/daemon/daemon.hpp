// Start-up code shared by segue-control and segue-dataplane.
#pragma once

#include <span>
#include <string_view>

#include "lib/process/cpus.hpp"
#include "lib/process/run_dir.hpp"

namespace segue {

/// The main() of `segue-NAME FILE`. Sets up logging and resource limits, calls `start` with the
/// file name, and logs any error that `start` returns.
int daemon_main(std::string_view name, std::span<char* const> arguments,
                Result<> (*start)(const std::string& file));

/// What a daemon holds for as long as it runs.
struct DaemonResources {
  Descriptor lock;
  CpuPlan cpus;
};

/// Takes the daemon's lock in the run directory, and moves the calling thread off the workers'
/// CPUs. Call it after loading the configuration.
Result<DaemonResources> prepare_daemon(std::string_view name, const RunDir& run_dir,
                                       const std::vector<unsigned>& workers);

}  // namespace segue
