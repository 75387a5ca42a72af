#include "lib/daemon/daemon.hpp"

#include <malloc.h>
#include <sys/resource.h>

#include <csignal>
#include <cstdlib>
#include <new>

#include "lib/base/log.hpp"

namespace segue {

Result<DaemonResources> prepare_daemon(std::string_view name, const RunDir& run_dir,
                                       const std::vector<unsigned>& workers) {
  // Parsing the file used many times more memory than the result needs, so return that memory.
  malloc_trim(0);
  auto lock = run_dir.claim(name);
  if (!lock) return tl::unexpected(lock.error());
  auto cpus = plan_cpus(workers);
  if (!cpus) return tl::unexpected(cpus.error());
  run_on(cpus->others);
  return DaemonResources{std::move(*lock), std::move(*cpus)};
}

int daemon_main(std::string_view name, std::span<char* const> arguments,
                Result<> (*start)(const std::string& file)) {
  if (arguments.size() != 2 || arguments[1][0] == '-') {
    fmt::print(stderr, "usage: segue-{} FILE\n`segue run FILE` starts it for you.\n", name);
    return 2;
  }
  log::start(name);
  std::signal(SIGPIPE, SIG_IGN);
  // Work is done in slices, and each slice reuses the memory that the previous one freed. Keep that
  // memory instead of returning it to the kernel.
  mallopt(M_TRIM_THRESHOLD, 32 << 20);
  mallopt(M_MMAP_THRESHOLD, 8 << 20);
  // Each TAP and each VRF needs file descriptors. A high limit is safe, as nothing uses select().
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  try {
    const Result<> outcome = start(arguments[1]);
    if (outcome) return EXIT_SUCCESS;
    log::error("{}", outcome.error());
  } catch (const std::bad_alloc&) {
    log::error("out of memory; free some, or raise this process's limit");
  }
  return EXIT_FAILURE;
}

}  // namespace segue
