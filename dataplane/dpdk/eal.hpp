// Starts DPDK's Environment Abstraction Layer (EAL), with arguments chosen for this machine.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "lib/base/result.hpp"
#include "lib/base/utility.hpp"
#include "lib/process/cpus.hpp"

namespace segue::dataplane {

struct EalSettings {
  CpuPlan cpus;                     ///< Lcore 0 is the calling thread, and lcore 1 + n is worker n.
  std::size_t huge_page_bytes = 0;  ///< Bytes needed if huge pages are used.
  /// Bytes needed if ordinary pages are used.
  std::size_t small_page_bytes = 0;
  std::string runtime_directory;
  std::vector<std::string> pci_devices{};
  std::vector<std::string> extra_arguments{};
  bool telemetry = false;
};

/// Owns the EAL, which a process can start only once. The EAL uses huge pages if enough are free,
/// and ordinary memory otherwise. It shares no file with other DPDK processes. After start(), the
/// calling thread's memory comes from the first worker's NUMA node.
class Eal : Pinned {
 public:
  static Result<std::unique_ptr<Eal>> start(const EalSettings& settings);
  ~Eal();

 private:
  Eal() = default;
};

}  // namespace segue::dataplane
