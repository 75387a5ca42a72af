// Information about a port's device that is available without DPDK: from the device string,
// NAME[,KEY=VALUE...], and from sysfs.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace segue::host {

std::string device_name(std::string_view device);

/// Returns the value of `key` in a device string, or an empty string if the key is absent.
std::string device_argument(std::string_view device, std::string_view key);

/// Returns the Linux interface behind an af_packet, af_xdp or pcap device, or an empty string for
/// any other device.
std::string kernel_interface(std::string_view device);

/// The sysfs directory of a PCI device. The device need not exist.
class PciDevice {
 public:
  /// Returns nullopt if `device` is not a PCI address. `root` is the directory that contains sys/.
  static std::optional<PciDevice> named(std::string_view device,
                                        const std::filesystem::path& root = "/");

  explicit PciDevice(std::filesystem::path folder) : folder_(std::move(folder)) {}

  const std::filesystem::path& folder() const { return folder_; }
  std::string address() const { return folder_.filename(); }
  bool exists() const;

  /// attribute() returns the first line of a file in the directory, and link() returns the name
  /// that a symbolic link there points to. Both return an empty string if the entry is missing.
  std::string attribute(std::string_view name) const;
  std::string link(std::string_view name) const;

  std::string driver() const { return link("driver"); }
  std::optional<int> numa_node() const;

  /// DPDK shares NVIDIA NICs with their kernel driver. All other NICs must be unbound from theirs.
  bool keeps_kernel_driver() const { return attribute("vendor") == "0x15b3"; }

  /// Whether the device is bound to a kernel driver through which DPDK can open it.
  bool is_bound() const;

 private:
  std::filesystem::path folder_;
};

}  // namespace segue::host
