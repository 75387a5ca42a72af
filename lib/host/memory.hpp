// The machine's memory, as reported by /proc and /sys under `root`. All sizes are in bytes.
#pragma once

#include <cstddef>
#include <filesystem>

namespace segue::host {

/// Totals over all huge page sizes, since DPDK can use any size.
struct HugePages {
  std::size_t total = 0;
  std::size_t free = 0;
};

HugePages huge_pages(const std::filesystem::path& root = "/");

/// Returns the huge pages of one NUMA node.
HugePages huge_pages_on(int node, const std::filesystem::path& root = "/");

/// Returns how much ordinary memory is available (MemAvailable).
std::size_t available_memory();

}  // namespace segue::host
