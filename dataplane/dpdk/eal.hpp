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
  CpuPlan cpus;                   ///< Lcore 0 is the calling thread, and lcore 1 + n is worker n.
  std::size_t on_huge_pages = 0;  ///< The memory that is needed, for each kind of page.
  std::size_t on_small_pages = 0;
  std::string runtime_directory;
  std::vector<std::string> pci_devices{};
  std::vector<std::string> extra_arguments{};
  bool telemetry = false;
};

/// DPDK's environment, which a process can set up once. It takes huge pages if enough are free,
/// and ordinary memory if not. It shares no file with other DPDK processes. From then on, the
/// calling thread's memory comes from the first worker's NUMA node.
class Eal : Pinned {
 public:
  static Result<std::unique_ptr<Eal>> start(const EalSettings& settings);
  ~Eal();

 private:
  Eal() = default;
};

}  // namespace segue::dataplane
