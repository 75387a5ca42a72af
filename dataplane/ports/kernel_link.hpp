// Manages the Linux interface under an af_packet, af_xdp or pcap port.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lib/base/file.hpp"
#include "lib/base/utility.hpp"

namespace segue::dataplane {

/// Those drivers neither configure the interface nor follow its link state. This class applies the
/// settings that the port needs, reapplies them if another program changes them, and restores the
/// original values on destruction.
class KernelLink : Pinned {
 public:
  /// `index` is the ifindex of the interface that the driver has opened.
  KernelLink(std::string name, unsigned index);
  ~KernelLink();

  const std::string& name() const { return name_; }

  /// Whether the interface has been deleted, renamed or moved to another namespace.
  bool is_gone() const;

  /// Returns why the link is down, or an empty string if it is up.
  std::string why_down() const;

  /// Whether Linux itself uses the interface, that is, has an IPv4 address on it or an IPv6 address
  /// that is not link-local.
  bool has_addresses() const;

  /// Makes a veth's peer segment its TCP traffic. A veth receives TCP in frames of up to 64 KiB
  /// unless it has an XDP program, so this attaches one that passes everything. Other kinds of
  /// interface are left alone.
  void make_peer_segment();

  /// Requires at least this MTU.
  void require_mtu(unsigned mtu);

  /// Turns GRO off, so that received frames are not merged.
  void require_gro_off();

  /// Keeps the MAC address and promiscuous mode as the driver has set them.
  void require_current_rx_filter();

  void require_all_multicast();

  /// Linux also sees the port's frames on this interface. This stops it from answering them here,
  /// so that it answers only on the TAP.
  void require_no_replies();

  /// Reapplies each required setting that has changed, and returns the problems that remain.
  std::vector<std::string> enforce();

  /// Finds the driver's packet sockets. From then on, overflows() counts the packets that they
  /// dropped for lack of room.
  void watch_packet_sockets();
  std::uint64_t overflows();

 private:
  using Value = std::uint64_t;

  struct Setting {
    std::string name;
    /// Returns nullopt if the interface has no such setting.
    std::function<std::optional<Value>()> get;
    std::function<bool(Value)> set;
    Value wanted = 0;
    bool is_a_minimum = false;
    std::optional<Value> to_restore{};
    std::string error{};  ///< Why the last attempt to set it failed, or empty.
  };

  void require(Setting setting);
  void require_flag(std::string name, unsigned flag);
  static bool apply(Setting& setting);
  std::optional<Value> flags() const;
  std::optional<Value> ethtool_get(std::uint32_t command) const;
  bool ethtool(void* command) const;

  std::string name_;
  unsigned index_;
  Descriptor socket_;
  /// A packet socket that receives nothing. Linux unbinds it when the interface leaves the
  /// namespace, which is_gone() detects.
  Descriptor binding_;
  Descriptor xdp_link_;
  std::string xdp_error_;
  bool suppresses_replies_ = false;
  std::vector<Setting> settings_;
  std::vector<int> packet_sockets_;  ///< Owned by the driver.
  std::uint64_t overflows_ = 0;
};

}  // namespace segue::dataplane
