#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lib/base/file.hpp"
#include "lib/base/utility.hpp"

namespace segue::dataplane {

/// The Linux interface under an af_packet, af_xdp or pcap port. Those drivers leave it as they find
/// it, and know nothing of its link. This gives it the settings that the port needs, puts them back
/// when others change them, and undoes them on destruction.
class KernelLink : Pinned {
 public:
  /// `index` is that of the interface that the driver has opened.
  KernelLink(std::string name, unsigned index);
  ~KernelLink();

  const std::string& name() const { return name_; }

  /// Whether the interface has been deleted, renamed or moved to another namespace.
  bool is_gone() const;

  /// Empty if it is up.
  std::string why_down() const;

  /// Whether Linux uses it for itself, with an address that is not link-local.
  bool has_addresses() const;

  /// A veth takes TCP from its peer in frames of up to 64 KiB, unless it has an XDP program. This
  /// gives it one that passes everything. It does nothing to other kinds of interface.
  void have_peer_segment();

  /// A larger MTU is as good.
  void require_mtu(unsigned mtu);

  /// Keeps frames from being merged as they are received.
  void require_no_merging();

  /// The MAC address and promiscuous mode are to stay as the driver has left them.
  void require_present_filter();

  void require_all_multicast();

  /// Linux sees the port's frames on this interface too. This keeps it from answering them there,
  /// when it is to do so on the TAP.
  void require_silence();

  /// Puts back each required setting that has changed, and says what is still wrong.
  std::vector<std::string> enforce();

  /// Finds the driver's packet sockets. From then on, overflows() counts what they had no room for.
  void watch_packet_sockets();
  std::uint64_t overflows();

 private:
  using Value = std::uint64_t;

  struct Setting {
    std::string name;
    std::function<std::optional<Value>()> get;  ///< Nothing, if the interface has no such setting.
    std::function<bool(Value)> set;
    Value wanted = 0;
    bool is_a_minimum = false;
    std::optional<Value> to_restore{};
    std::string error{};  ///< Why it could not be set; or empty.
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
  Descriptor binding_;  ///< A packet socket that receives nothing. Linux unbinds it with the link.
  Descriptor xdp_link_;
  std::string xdp_error_;
  bool is_silenced_ = false;
  std::vector<Setting> settings_;
  std::vector<int> packet_sockets_;  ///< They are the driver's.
  std::uint64_t overflows_ = 0;
};

}  // namespace segue::dataplane
