#include "lib/host/memory.hpp"

#include <fstream>

#include "lib/base/file.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::host {
namespace {

/// Returns a value from /proc/meminfo, or 0 if the key is absent.
std::size_t meminfo(const std::filesystem::path& root, std::string_view key) {
  std::ifstream file(root / "proc/meminfo");
  for (std::string word; file >> word;) {
    std::size_t value = 0;
    if (word == key && file >> value) return value;
  }
  return 0;
}

/// `folder` has a subdirectory, such as hugepages-2048kB, for each page size.
HugePages sum_over_sizes(const std::filesystem::path& folder) {
  constexpr std::string_view prefix = "hugepages-";
  constexpr std::string_view unit = "kB";
  HugePages sum;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    const std::string name = entry.path().filename();
    if (!name.starts_with(prefix) || !name.ends_with(unit)) continue;
    const std::string digits =
        name.substr(prefix.size(), name.size() - prefix.size() - unit.size());
    const std::size_t page = parse_number<std::size_t>(digits).value_or(0) << 10;
    const auto octets = [&](const char* file) {
      return page * parse_number<std::size_t>(first_line(entry.path() / file)).value_or(0);
    };
    const std::size_t free = octets("free_hugepages");
    sum.total += octets("nr_hugepages");
    sum.free += free - std::min(free, octets("resv_hugepages"));
  }
  return sum;
}

}  // namespace

HugePages huge_pages(const std::filesystem::path& root) {
  const HugePages all = sum_over_sizes(root / "sys/kernel/mm/hugepages");
  if (all.total != 0) return all;
  // A partial copy of a machine's files may have only /proc/meminfo, which counts just the default
  // page size.
  const std::size_t page = meminfo(root, "Hugepagesize:") << 10;
  return {page * meminfo(root, "HugePages_Total:"), page * meminfo(root, "HugePages_Free:")};
}

HugePages huge_pages_on(int node, const std::filesystem::path& root) {
  return sum_over_sizes(root / fmt::format("sys/devices/system/node/node{}/hugepages", node));
}

std::size_t available_memory() { return meminfo("/", "MemAvailable:") << 10; }

}  // namespace segue::host
