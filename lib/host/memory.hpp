// The machine's memory, as /proc and /sys under `root` give it. All sizes are in octets.
#pragma once

#include <cstddef>
#include <filesystem>

namespace segue::host {

/// Over all page sizes, since DPDK takes any.
struct HugePages {
  std::size_t total = 0;
  std::size_t free = 0;
};

HugePages huge_pages(const std::filesystem::path& root = "/");

/// Those of one NUMA node.
HugePages huge_pages_on(int node, const std::filesystem::path& root = "/");

/// Of ordinary memory.
std::size_t available_memory();

}  // namespace segue::host
