#pragma once

#include <vector>

#include "lib/base/result.hpp"

namespace segue {

/// How the CPUs that this process may use are shared out.
struct CpuPlan {
  std::vector<unsigned> workers;  ///< One for each poll-mode lcore.
  std::vector<unsigned> others;   ///< For every other thread; all CPUs if the workers leave none.
};

/// With no CPU asked for, one worker takes the last CPU.
Result<CpuPlan> plan_cpus(const std::vector<unsigned>& workers);

/// Keeps the calling thread, and those that it starts, on these CPUs.
void run_on(const std::vector<unsigned>& cpus);

}  // namespace segue
