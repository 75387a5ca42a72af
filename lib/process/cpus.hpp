// Assigns CPUs to the forwarding workers and to all other threads.
#pragma once

#include <vector>

#include "lib/base/result.hpp"

namespace segue {

/// How the CPUs available to this process are divided.
struct CpuPlan {
  std::vector<unsigned> workers;  ///< One for each poll-mode lcore.
  /// For all other threads. If the workers leave no CPU free, these threads share all CPUs.
  std::vector<unsigned> others;
};

/// Checks that the CPUs in `workers` are usable. If it is empty, one worker gets the last CPU.
Result<CpuPlan> plan_cpus(const std::vector<unsigned>& workers);

/// Restricts the calling thread, and any threads that it starts later, to these CPUs.
void run_on(const std::vector<unsigned>& cpus);

}  // namespace segue
