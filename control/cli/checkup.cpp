#include "control/cli/checkup.hpp"

#include <fstream>
#include <ranges>
#include <set>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::cli {
namespace {

namespace fs = std::filesystem;
using enum Diagnosis::Level;

/// In full and in lower case, as sysfs names it; or nothing for another kind of device.
std::optional<std::string> pci_address_of(std::string device) {
  std::ranges::transform(device, device.begin(),
                         [](unsigned char each) { return std::tolower(each); });
  const std::string name = device.substr(0, device.find(','));
  const auto fits = [](unsigned char sign, unsigned char each) {
    return sign == 'x' ? std::isxdigit(each) != 0 : sign == each;
  };
  for (const std::string& address : {name, "0000:" + name}) {
    if (std::ranges::equal(std::string_view("xxxx:xx:xx.x"), address, fits)) return address;
  }
  return std::nullopt;
}

class Checkup {
 public:
  Checkup(const config::Config& config, fs::path root)
      : config_(config), root_(std::move(root)), workers_(config.dataplane.workers) {
    if (const auto online = cpus_in("sys/devices/system/cpu/online");
        workers_.empty() && !online.empty())
      workers_ = {*online.rbegin()};
    has_a_nic_ = std::ranges::any_of(config.ports, [](const config::Port& port) {
      return pci_address_of(port.device).has_value();
    });
  }

  void check_huge_pages(std::size_t memory, bool is_running) {
    const std::size_t needed = divide_up(memory, 1 << 20);
    const std::size_t free =
        meminfo(is_running ? "HugePages_Total:" : "HugePages_Free:") * meminfo("Hugepagesize:") >>
        10;
    const std::string finding = fmt::format("{} MiB are {}, and the ports need {} MiB", free,
                                            is_running ? "reserved" : "free", needed);
    if (free >= needed) return note("huge pages", ok, finding);
    note("huge pages", has_a_nic_ ? failure : warning,
         finding + (has_a_nic_ ? "" : "; virtual devices work without, more slowly"),
         fmt::format("run `dpdk-hugepages.py --setup {}G`, and keep it with vm.nr_hugepages in "
                     "/etc/sysctl.d",
                     divide_up(needed, 1024)));
  }

  void check_port(const config::Port& port) {
    const auto address = pci_address_of(port.device);
    const std::string name = escape(port.name);
    if (!address)
      return note(
          "driver", ok,
          fmt::format("port {} is a virtual device, which needs no binding and no IOMMU", name));
    const fs::path device = fs::path("sys/bus/pci/devices") / *address;
    if (!fs::exists(root_ / device)) {
      return note("driver", failure,
                  fmt::format("port {}: there is no PCI device {}", name, *address),
                  "set its `device` to an address from `dpdk-devbind.py --status-dev net`");
    }
    const std::string driver = link_in(device / "driver");
    const std::string finding = fmt::format("port {}: {} is bound to {}", name, *address,
                                            driver.empty() ? "no driver" : driver);
    // NVIDIA's NICs keep their kernel driver.
    const bool is_shared = line_in(device / "vendor") == "0x15b3";
    if (is_shared ? driver.starts_with("mlx") : driver == "vfio-pci") {
      note("driver", ok, finding);
    } else {
      note("driver", !is_shared && driver.find("uio") != std::string::npos ? warning : failure,
           finding,
           fmt::format("run `modprobe {0} && dpdk-devbind.py --bind {0} {1}`, and keep it with "
                       "`driverctl set-override {1} {0}`",
                       is_shared ? "mlx5_core" : "vfio-pci", *address));
    }
    if (!is_shared) check_iommu(name, device);
    check_numa(name, line_in(device / "numa_node"));
  }

  void check_cpus() {
    const std::set<unsigned> online = cpus_in("sys/devices/system/cpu/online");
    const std::set<unsigned> isolated = cpus_in("sys/devices/system/cpu/isolated");
    const std::string all = fmt::to_string(fmt::join(workers_, ","));
    for (const unsigned cpu : workers_) {
      if (!online.contains(cpu)) {
        note("CPUs", failure, fmt::format("CPU {} is not online", cpu),
             "list only those of /sys/devices/system/cpu/online in dataplane.workers");
      } else if (!isolated.contains(cpu)) {
        note("CPUs", warning,
             fmt::format("CPU {} is not isolated, so other tasks can interrupt its worker", cpu),
             fmt::format("add `isolcpus={0} nohz_full={0} rcu_nocbs={0}` to the kernel's command "
                         "line, and set dataplane.workers = [{0}]",
                         all));
      } else {
        note("CPUs", ok, fmt::format("CPU {} is isolated", cpu));
      }
      for (const unsigned sibling : cpus_in(
               fmt::format("sys/devices/system/cpu/cpu{}/topology/thread_siblings_list", cpu))) {
        if (sibling == cpu || isolated.contains(sibling) ||
            std::ranges::count(workers_, sibling) != 0)
          continue;
        note("CPUs", warning,
             fmt::format("CPU {} shares its core with CPU {}, which other tasks use", cpu, sibling),
             fmt::format("isolate CPU {} too, or make it a worker", sibling));
      }
    }
    if (std::ranges::all_of(online,
                            [&](unsigned cpu) { return std::ranges::count(workers_, cpu) != 0; }))
      note("CPUs", warning, "the workers leave no CPU for BGP and the kernel",
           "take one out of dataplane.workers");
  }

  std::vector<Diagnosis> found;

 private:
  void check_iommu(const std::string& name, const fs::path& device) {
    const std::string group = link_in(device / "iommu_group");
    const std::string remedy =
        "turn on VT-d or AMD-Vi in the firmware, and add `intel_iommu=on iommu=pt` to the kernel's "
        "command line";
    const bool is_unsafe = line_in("sys/module/vfio/parameters/enable_unsafe_noiommu_mode") == "Y";
    if (group.empty() || line_in(device / "iommu_group/name") == "vfio-noiommu")
      return note("IOMMU", is_unsafe ? warning : failure,
                  fmt::format("port {} has none, so {}", name,
                              is_unsafe ? "it can write any memory" : "vfio-pci cannot take it"),
                  remedy);
    std::error_code error;
    for (const auto& other :
         fs::directory_iterator(root_ / device / "iommu_group/devices", error)) {
      const std::string address = other.path().filename();
      const std::string driver = link_in(device.parent_path() / address / "driver");
      if (address == device.filename() || driver.empty() || driver == "vfio-pci" ||
          driver == "pcieport" || driver == "pci-stub")
        continue;
      return note(
          "IOMMU", failure,
          fmt::format("port {} shares group {} with {}, which {} holds", name, group, address,
                      driver),
          fmt::format("run `dpdk-devbind.py --bind vfio-pci {}`, or move the NIC to another slot",
                      address));
    }
    note("IOMMU", ok, fmt::format("port {} is in group {}", name, group));
  }

  void check_numa(const std::string& name, const std::string& node) {
    if (!parse_number<unsigned>(node))
      return note("NUMA", ok, fmt::format("port {} is on no particular node", name));
    const fs::path folder = "sys/devices/system/node/node" + node;
    const std::set<unsigned> near = cpus_in(folder / "cpulist");
    std::size_t pages = 0;
    std::error_code error;
    for (const auto& size : fs::directory_iterator(root_ / folder / "hugepages", error))
      pages += parse_number<std::size_t>(
                   line_in(folder / "hugepages" / size.path().filename() / "nr_hugepages"))
                   .value_or(0);
    if (pages == 0) {
      note("NUMA", failure,
           fmt::format("port {} is on node {}, which has no huge pages", name, node),
           fmt::format("run `dpdk-hugepages.py --node {} --reserve 1G`", node));
    }
    if (std::ranges::none_of(workers_, [&](unsigned cpu) { return near.contains(cpu); })) {
      note("NUMA", warning, fmt::format("port {} is on node {}, and no worker is", name, node),
           fmt::format("add one of CPUs {} to dataplane.workers", line_in(folder / "cpulist")));
    } else if (pages != 0) {
      note("NUMA", ok,
           fmt::format("port {} is on node {}, with a worker and huge pages", name, node));
    }
  }

  void note(std::string subject, Diagnosis::Level level, std::string finding,
            std::string remedy = "") {
    found.push_back({std::move(subject), level, std::move(finding), std::move(remedy)});
  }

  /// These two are empty if there is no such file.
  std::string line_in(const fs::path& file) const {
    std::string line;
    std::getline(std::ifstream(root_ / file), line);
    return escape(line);
  }
  std::string link_in(const fs::path& link) const {
    std::error_code error;
    return escape(fs::read_symlink(root_ / link, error).filename().string());
  }

  std::size_t meminfo(std::string_view key) const {
    std::ifstream file(root_ / "proc/meminfo");
    std::size_t value = 0;
    for (std::string word; file >> word && !(word == key && file >> value);) {
    }
    return value;
  }

  /// Of a list such as 0-3,8.
  std::set<unsigned> cpus_in(const fs::path& file) const {
    const std::string line = line_in(file);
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
  Checkup checkup(config, root);
  checkup.check_huge_pages(memory, is_running);
  for (const config::Port& port : config.ports) checkup.check_port(port);
  checkup.check_cpus();
  return std::move(checkup.found);
}

}  // namespace segue::cli
