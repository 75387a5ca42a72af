// What can be told of a port's device without DPDK: from its device string, NAME[,KEY=VALUE...],
// and from sysfs.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace segue::host {

std::string device_name(std::string_view device);

/// Empty if the string has no such key.
std::string device_argument(std::string_view device, std::string_view key);

/// The Linux interface that an af_packet, af_xdp or pcap device sends by; empty for any other.
std::string kernel_interface(std::string_view device);

/// The folder of a PCI device in sysfs. The device may be absent.
class PciDevice {
 public:
  /// Nothing, if the string names another kind of device. `root` is the folder that has sys/.
  static std::optional<PciDevice> named(std::string_view device,
                                        const std::filesystem::path& root = "/");

  explicit PciDevice(std::filesystem::path folder) : folder_(std::move(folder)) {}

  const std::filesystem::path& folder() const { return folder_; }
  std::string address() const { return folder_.filename(); }
  bool exists() const;

  /// The first line of a file in the folder, and the name that a link there points at. Each is
  /// empty if it is missing.
  std::string attribute(std::string_view name) const;
  std::string link(std::string_view name) const;

  std::string driver() const { return link("driver"); }
  std::optional<int> numa_node() const;

  /// DPDK shares NVIDIA's NICs with their kernel driver. All others must be taken from theirs.
  bool keeps_kernel_driver() const { return attribute("vendor") == "0x15b3"; }

  /// Whether it is bound to a driver through which DPDK can open it.
  bool is_bound() const;

 private:
  std::filesystem::path folder_;
};

}  // namespace segue::host
