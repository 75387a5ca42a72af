#include "control/cli/doctor/preflight.hpp"

#include <ranges>
#include <set>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/host/drivers.hpp"
#include "lib/host/links.hpp"
#include "lib/host/memory.hpp"

namespace segue::cli {
namespace {

namespace fs = std::filesystem;
using enum Diagnosis::Level;

using host::PciDevice;

class Preflight {
 public:
  Preflight(const config::Config& config, fs::path root)
      : config_(config), root_(std::move(root)), workers_(config.dataplane.workers) {
    if (const auto online = read_cpu_list("sys/devices/system/cpu/online");
        workers_.empty() && !online.empty())
      workers_ = {*online.rbegin()};
    has_a_nic_ = std::ranges::any_of(config.ports, [](const config::Port& port) {
      return PciDevice::named(port.device).has_value();
    });
  }

  void check_huge_pages(std::size_t memory, bool is_running) {
    const std::size_t needed = divide_up(memory, 1 << 20);
    const host::HugePages pages = host::huge_pages(root_);
    const std::size_t free = (is_running ? pages.total : pages.free) >> 20;
    const std::string finding =
        fmt::format("{} {}, and the ports need {} MiB", counted(free, "MiB is", "MiB are"),
                    is_running ? "reserved" : "free", needed);
    if (free >= needed) return report("huge pages", ok, finding);
    report("huge pages", has_a_nic_ ? failure : warning,
           finding + (has_a_nic_ ? "" : "; virtual devices work without, more slowly"),
           fmt::format("run `dpdk-hugepages.py --setup {}G`, and keep it with vm.nr_hugepages in "
                       "/etc/sysctl.d",
                       divide_up(needed, 1024)));
  }

  void check_port(const config::Port& port) {
    const auto nic = PciDevice::named(port.device, root_);
    const std::string name = escape(port.name);
    if (!nic)
      return report(
          "driver", ok,
          fmt::format("port {} is a virtual device, which needs no binding and no IOMMU", name));
    if (!nic->exists()) {
      return report("driver", failure,
                    fmt::format("port {}: there is no PCI device {}", name, nic->address()),
                    "set its `device` to an address from `dpdk-devbind.py --status-dev net`");
    }
    check_binding(name, *nic);
    if (!nic->keeps_kernel_driver()) check_iommu(name, *nic);
    check_numa(name, nic->numa_node());
    const host::Driver& driver = host::Driver::of(*nic);
    if (driver.needs_ddp_package) check_ddp_package(name, port.device);
    if (driver.is_virtual_function || !nic->link("physfn").empty()) check_trust(name, *nic);
  }

  void check_cpus() {
    const std::set<unsigned> online = read_cpu_list("sys/devices/system/cpu/online");
    const std::set<unsigned> isolated = read_cpu_list("sys/devices/system/cpu/isolated");
    const std::string all = fmt::to_string(fmt::join(workers_, ","));
    for (const unsigned cpu : workers_) {
      if (!online.contains(cpu)) {
        report("CPUs", failure, fmt::format("CPU {} is not online", cpu),
               "list only those of /sys/devices/system/cpu/online in dataplane.workers");
      } else if (!isolated.contains(cpu)) {
        report("CPUs", warning,
               fmt::format("CPU {} is not isolated, so other tasks can interrupt its worker", cpu),
               fmt::format("add `isolcpus={0} nohz_full={0} rcu_nocbs={0}` to the kernel's command "
                           "line, and set dataplane.workers = [{0}]",
                           all));
      } else {
        report("CPUs", ok, fmt::format("CPU {} is isolated", cpu));
      }
      for (const unsigned sibling : read_cpu_list(
               fmt::format("sys/devices/system/cpu/cpu{}/topology/thread_siblings_list", cpu))) {
        if (sibling == cpu || isolated.contains(sibling) ||
            std::ranges::count(workers_, sibling) != 0)
          continue;
        report(
            "CPUs", warning,
            fmt::format("CPU {} shares its core with CPU {}, which other tasks use", cpu, sibling),
            fmt::format("isolate CPU {} too, or make it a worker", sibling));
      }
    }
    if (std::ranges::all_of(online,
                            [&](unsigned cpu) { return std::ranges::count(workers_, cpu) != 0; }))
      report("CPUs", warning, "the workers leave no CPU for BGP and the kernel",
             "take one out of dataplane.workers");
  }

  std::vector<Diagnosis> diagnoses;

 private:
  void check_binding(const std::string& name, const PciDevice& nic) {
    const std::string driver = escape(nic.driver());
    const std::string finding = fmt::format("port {}: {} is bound to {}", name, nic.address(),
                                            driver.empty() ? "no driver" : driver);
    if (nic.is_bound() && driver.find("uio") == std::string::npos)
      return report("driver", ok, finding);
    report("driver", nic.is_bound() ? warning : failure, finding,
           fmt::format("run `modprobe {0} && dpdk-devbind.py --bind {0} {1}`, and keep it with "
                       "`driverctl set-override {1} {0}`",
                       nic.keeps_kernel_driver() ? "mlx5_core" : "vfio-pci", nic.address()));
  }

  /// Looks for the package in the same places as DPDK's ice driver.
  void check_ddp_package(const std::string& name, const std::string& device) {
    std::error_code error;
    // Skip the check on a copy of another machine's proc/ and sys/, which has no firmware files.
    if (!fs::exists(root_ / "lib", error)) return;
    std::vector<fs::path> packages;
    for (const char* folder :
         {"lib/firmware/updates/intel/ice/ddp", "lib/firmware/intel/ice/ddp"}) {
      for (const char* file : {"ice.pkg", "ice.pkg.xz", "ice.pkg.zst"})
        packages.push_back(fs::path(folder) / file);
    }
    if (const std::string custom = host::device_argument(device, "ddp_pkg_file"); !custom.empty())
      packages.insert(packages.begin(), fs::path(custom).relative_path());
    for (const fs::path& package : packages) {
      if (fs::exists(root_ / package, error))
        return report(
            "firmware", ok,
            fmt::format("port {} has the DDP package /{}", name, escape(package.string())));
    }
    const bool allows_safe_mode = host::device_argument(device, "safe-mode-support") == "1";
    report(
        "firmware", allows_safe_mode ? warning : failure,
        fmt::format("port {} has no DDP package (intel/ice/ddp/ice.pkg), so {}", name,
                    allows_safe_mode ? "it has no RSS and no rte_flow" : "DPDK will not start it"),
        "install firmware-misc-nonfree on Debian 12, or firmware-intel-misc on Debian 13, from "
        "non-free-firmware");
  }

  void check_trust(const std::string& name, const PciDevice& nic) {
    std::string interface = "PF";
    std::string number = "N";
    std::error_code error;
    for (const auto& entry : fs::directory_iterator(nic.folder() / "physfn/net", error))
      interface = entry.path().filename();
    for (const auto& entry : fs::directory_iterator(nic.folder() / "physfn", error)) {
      constexpr std::string_view prefix = "virtfn";
      const std::string link = entry.path().filename();
      if (link.starts_with(prefix) && nic.link("physfn/" + link) == nic.address())
        number = link.substr(prefix.size());
    }
    // The trust setting can be read only by netlink, on the machine that has the physical function.
    const auto index = parse_number<unsigned>(number);
    const auto is_trusted = index && fs::equivalent(root_, "/", error)
                                ? host::trusts_virtual_function(interface, *index)
                                : std::nullopt;
    if (is_trusted == true)
      return report("VF trust", ok, fmt::format("port {} is a trusted virtual function", name));
    report(
        "VF trust", warning,
        fmt::format("port {} is a virtual function that {} not trusted, and so has few multicast "
                    "groups and only the MAC address that the host allows",
                    name, is_trusted ? "is" : "is perhaps"),
        fmt::format("run `ip link set {} vf {} trust on` on the host", escape(interface),
                    escape(number)));
  }

  void check_iommu(const std::string& name, const PciDevice& nic) {
    const std::string group = escape(nic.link("iommu_group"));
    const std::string remedy =
        "turn on VT-d or AMD-Vi in the firmware, and add `intel_iommu=on iommu=pt` to the kernel's "
        "command line";
    const bool is_unsafe =
        read_line("sys/module/vfio/parameters/enable_unsafe_noiommu_mode") == "Y";
    if (group.empty() || nic.attribute("iommu_group/name") == "vfio-noiommu")
      return report("IOMMU", is_unsafe ? warning : failure,
                    fmt::format("port {} has none, so {}", name,
                                is_unsafe ? "it can write any memory" : "vfio-pci cannot take it"),
                    remedy);
    std::error_code error;
    for (const auto& other : fs::directory_iterator(nic.folder() / "iommu_group/devices", error)) {
      const std::string address = other.path().filename();
      const std::string driver = escape(PciDevice(nic.folder().parent_path() / address).driver());
      if (address == nic.address() || driver.empty() || driver == "vfio-pci" ||
          driver == "pcieport" || driver == "pci-stub")
        continue;
      return report(
          "IOMMU", failure,
          fmt::format("port {} shares group {} with {}, which {} holds", name, group, address,
                      driver),
          fmt::format("run `dpdk-devbind.py --bind vfio-pci {}`, or move the NIC to another slot",
                      address));
    }
    report("IOMMU", ok, fmt::format("port {} is in group {}", name, group));
  }

  void check_numa(const std::string& name, std::optional<int> found_node) {
    if (!found_node)
      return report("NUMA", ok, fmt::format("port {} is on no particular node", name));
    const int node = *found_node;
    const fs::path folder = fmt::format("sys/devices/system/node/node{}", node);
    const std::set<unsigned> node_cpus = read_cpu_list(folder / "cpulist");
    const std::size_t pages = host::huge_pages_on(node, root_).total;
    if (pages == 0) {
      report("NUMA", failure,
             fmt::format("port {} is on node {}, which has no huge pages", name, node),
             fmt::format("run `dpdk-hugepages.py --node {} --reserve 1G`", node));
    }
    if (std::ranges::none_of(workers_, [&](unsigned cpu) { return node_cpus.contains(cpu); })) {
      report("NUMA", warning, fmt::format("port {} is on node {}, and no worker is", name, node),
             fmt::format("add one of CPUs {} to dataplane.workers", read_line(folder / "cpulist")));
    } else if (pages != 0) {
      report("NUMA", ok,
             fmt::format("port {} is on node {}, with a worker and huge pages", name, node));
    }
  }

  void report(std::string subject, Diagnosis::Level level, std::string finding,
              std::string remedy = "") {
    diagnoses.push_back({std::move(subject), level, std::move(finding), std::move(remedy)});
  }

  /// Returns the first line of a file under the root, or an empty string if there is no such file.
  std::string read_line(const fs::path& file) const { return escape(first_line(root_ / file)); }

  /// Reads a file that holds a CPU list, such as "0-3,8".
  std::set<unsigned> read_cpu_list(const fs::path& file) const {
    const std::string line = read_line(file);
    std::set<unsigned> cpus;
    for (const auto part : std::views::split(line, ',')) {
      const std::string_view range(part.begin(), part.end());
      const auto first = parse_number<std::uint16_t>(range.substr(0, range.find('-')));
      const auto last = parse_number<std::uint16_t>(range.substr(range.find('-') + 1));
      for (unsigned cpu = first.value_or(1); first && cpu <= last.value_or(0); ++cpu)
        cpus.insert(cpu);
    }
    return cpus;
  }

  const config::Config& config_;
  fs::path root_;
  std::vector<unsigned> workers_;
  bool has_a_nic_ = false;
};

}  // namespace

std::vector<Diagnosis> check_machine(const config::Config& config, const fs::path& root,
                                     std::size_t memory, bool is_running) {
  Preflight preflight(config, root);
  preflight.check_huge_pages(memory, is_running);
  for (const config::Port& port : config.ports) preflight.check_port(port);
  preflight.check_cpus();
  return std::move(preflight.diagnoses);
}

}  // namespace segue::cli
