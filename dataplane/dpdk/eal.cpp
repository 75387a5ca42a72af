#include "dataplane/dpdk/eal.hpp"

#include <numaif.h>
#include <rte_alarm.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <rte_trace.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <thread>

#include "dataplane/dpdk/log.hpp"
#include "dataplane/dpdk/version.hpp"
#include "lib/base/log.hpp"
#include "lib/host/memory.hpp"

namespace segue::dataplane {
namespace {

/// Room for the ACLs of two classifiers. Without huge pages DPDK cannot grow its memory later, and
/// pages that it never touches cost nothing.
constexpr std::size_t acl_mebibytes = 256;

/// Zero-copy memif and virtio-user share the packet memory with their peer as a single file.
constexpr const char* single_file_option = "--single-file-segments";

Result<std::vector<std::string>> memory_arguments(const EalSettings& settings) {
  const std::size_t free = host::huge_pages().free;
  if (free >= settings.huge_page_bytes &&
      std::ranges::count(settings.extra_arguments, "--no-huge") == 0) {
    return std::vector<std::string>{"--in-memory", single_file_option};
  }
  const std::size_t mebibytes = divide_up(settings.small_page_bytes, 1 << 20);
  if (const std::size_t available = host::available_memory() >> 20; available < mebibytes) {
    return fail(
        "packet buffers need {} MiB and {} MiB are available; free memory, or lower the "
        "ports' descriptors, queues or mtu",
        mebibytes, available);
  }
  if (!settings.pci_devices.empty()) {
    log::warning(
        "{} MiB of huge pages are free and {} MiB are needed, so NICs will be slow or fail "
        "to start; reserve them with `dpdk-hugepages.py --setup {}G`",
        free >> 20, divide_up(settings.huge_page_bytes, 1 << 20),
        divide_up(settings.huge_page_bytes, 1 << 30));
  }
  std::vector<std::string> arguments{"--no-huge", "--no-shconf",
                                     fmt::format("-m{}", mebibytes + acl_mebibytes)};
  if (has_single_file_without_huge_pages) arguments.emplace_back(single_file_option);
  return arguments;
}

std::string lcore_map(const CpuPlan& cpus) {
  std::string map = fmt::format("0@({})", fmt::join(cpus.others, ","));
  for (std::size_t i = 0; i < cpus.workers.size(); ++i) {
    map += fmt::format(",{}@{}", i + 1, cpus.workers[i]);
  }
  return map;
}

/// Whether the user also gives this option, in which case Segue omits its own. Since 25.11, DPDK
/// rejects most options if they are repeated.
bool is_overridden(std::string_view own, const EalSettings& settings) {
  const auto option_in = [](std::string_view word) {
    return word.substr(0, word.starts_with("--") ? word.find('=') : 2);
  };
  const std::string_view option = option_in(own);
  return option.starts_with('-') && option != "--log-level" && option != "--allow" &&
         std::ranges::count(settings.extra_arguments, option, option_in) != 0;
}

/// Makes the calling thread allocate from this NUMA node. The control thread touches the tables
/// first, so they would otherwise be on its node and not on that of the workers that read them.
void prefer_node(unsigned node) {
  const unsigned long nodes = 1UL << node;
  set_mempolicy(MPOL_PREFERRED, &nodes, 8 * sizeof nodes);
}

/// DPDK cannot stop its interrupt thread, which may still be handling a device that has just
/// closed. The process would crash if that thread logged while exit() destroys the logger. Alarm
/// callbacks run on that thread, so a callback that never returns keeps it from doing more.
void park_the_interrupt_thread() {
  const auto park = [](void* is_parked) {
    static_cast<std::atomic<bool>*>(is_parked)->store(true);
    while (true) pause();
  };
  static std::atomic<bool> is_parked = false;
  if (rte_eal_alarm_set(1, park, &is_parked) != 0) return;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
  while (!is_parked && std::chrono::steady_clock::now() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

}  // namespace

Result<std::unique_ptr<Eal>> Eal::start(const EalSettings& settings) {
  const auto memory = memory_arguments(settings);
  if (!memory) return tl::unexpected(memory.error());

  std::vector<std::string> arguments{"segue-dataplane", "--lcores=" + lcore_map(settings.cpus),
                                     "--log-level=warning"};
  if (!settings.telemetry) arguments.emplace_back("--no-telemetry");
  // memif warns that it cannot serve secondary processes, but Segue has none.
  arguments.emplace_back("--log-level=pmd.net.memif:error");
  arguments.insert(arguments.end(), memory->begin(), memory->end());
  if (settings.pci_devices.empty()) arguments.emplace_back("--no-pci");
  for (const std::string& device : settings.pci_devices) arguments.push_back("--allow=" + device);
  std::erase_if(arguments, [&](const std::string& own) { return is_overridden(own, settings); });
  arguments.insert(arguments.end(), settings.extra_arguments.begin(),
                   settings.extra_arguments.end());

  // DPDK creates a runtime directory even when it has nothing to put there.
  setenv("RUNTIME_DIRECTORY", settings.runtime_directory.c_str(), 1);
  const std::string line = fmt::to_string(fmt::join(arguments, " "));
  log::debug("EAL arguments: {}", line);
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  capture_dpdk_log();
  if (rte_eal_init(static_cast<int>(arguments.size()), pointers.data()) < 0) {
    return fail("DPDK did not start as `{}`: {}; {}", line, rte_strerror(rte_errno),
                rte_errno == EINVAL
                    ? "check dataplane.eal-arguments and the arguments of PCI devices"
                    : "see that it can have its memory (ulimit -v, cgroup limits, huge pages)");
  }
  prefer_node(rte_lcore_to_socket_id(1));
  return std::unique_ptr<Eal>(new Eal);
}

/// The kernel frees everything when the process ends, so rte_eal_cleanup() is not needed. All that
/// is left to do is to save a trace that `eal-arguments` has asked for.
Eal::~Eal() {
  park_the_interrupt_thread();
  rte_trace_save();
}

}  // namespace segue::dataplane
