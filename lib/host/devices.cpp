#include "lib/host/devices.hpp"

#include <algorithm>
#include <ranges>

#include "lib/base/file.hpp"
#include "lib/base/text.hpp"

namespace segue::host {

std::string device_name(std::string_view device) {
  return std::string(device.substr(0, device.find(',')));
}

std::string device_argument(std::string_view device, std::string_view key) {
  for (const auto part : std::views::split(device, ',')) {
    const std::string_view pair(part.begin(), part.end());
    if (pair.starts_with(key) && pair.substr(key.size()).starts_with('='))
      return std::string(pair.substr(key.size() + 1));
  }
  return "";
}

std::string kernel_interface(std::string_view device) {
  const bool has_interface = device.starts_with("net_af_") || device.starts_with("net_pcap");
  return has_interface ? device_argument(device, "iface") : "";
}

std::optional<PciDevice> PciDevice::named(std::string_view device,
                                          const std::filesystem::path& root) {
  std::string name = device_name(device);
  std::ranges::transform(name, name.begin(), [](unsigned char each) { return std::tolower(each); });
  const auto matches = [](unsigned char expected, unsigned char each) {
    return expected == 'x' ? std::isxdigit(each) != 0 : expected == each;
  };
  for (const std::string& address : {name, "0000:" + name}) {
    if (std::ranges::equal(std::string_view("xxxx:xx:xx.x"), address, matches))
      return PciDevice(root / "sys/bus/pci/devices" / address);
  }
  return std::nullopt;
}

bool PciDevice::exists() const {
  std::error_code error;
  return std::filesystem::exists(folder_, error);
}

std::string PciDevice::attribute(std::string_view name) const { return first_line(folder_ / name); }

std::string PciDevice::link(std::string_view name) const {
  std::error_code error;
  return std::filesystem::read_symlink(folder_ / name, error).filename();
}

std::optional<int> PciDevice::numa_node() const {
  return parse_number<std::uint16_t>(attribute("numa_node"));
}

bool PciDevice::is_bound() const {
  const std::string name = driver();
  if (keeps_kernel_driver()) return name.starts_with("mlx");
  return name == "vfio-pci" || name.find("uio") != std::string::npos;
}

}  // namespace segue::host
