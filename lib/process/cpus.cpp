#include "lib/process/cpus.hpp"

#include <sched.h>

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue {
namespace {

std::vector<unsigned> current_cpus() {
  cpu_set_t set;
  CPU_ZERO(&set);
  sched_getaffinity(0, sizeof set, &set);
  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &set)) cpus.push_back(cpu);
  }
  return cpus;
}

bool try_run_on(const std::vector<unsigned>& cpus) {
  cpu_set_t set;
  CPU_ZERO(&set);
  for (const unsigned cpu : cpus) CPU_SET(cpu, &set);
  return sched_setaffinity(0, sizeof set, &set) == 0;
}

}  // namespace

Result<CpuPlan> plan_cpus(const std::vector<unsigned>& workers) {
  const std::vector<unsigned> inherited = current_cpus();
  CpuPlan plan{workers.empty() ? std::vector{inherited.back()} : workers, inherited};
  for (const unsigned cpu : plan.workers) {
    // An isolated CPU is usable although it is outside the inherited mask, so try each CPU.
    const bool usable = try_run_on({cpu});
    run_on(inherited);
    if (!usable) {
      return fail("dataplane.workers names CPU {}, which this process cannot use; choose from {}",
                  cpu, fmt::join(inherited, ", "));
    }
    std::erase(plan.others, cpu);
  }
  if (plan.others.empty()) plan.others = inherited;
  return plan;
}

void run_on(const std::vector<unsigned>& cpus) { try_run_on(cpus); }

}  // namespace segue
