// Linux network interfaces, as routing netlink describes them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/host/netlink.hpp"

namespace segue::host {

struct LinkInfo {
  unsigned index = 0;
  std::string name{};
  std::string kind{};       ///< Such as "vrf" or "vlan". Empty for a physical device.
  bool is_enabled = false;  ///< Administratively up (IFF_UP).
  MacAddress mac{};
  unsigned mtu = 0;
  /// The index of the VRF, bond or bridge that the interface belongs to, or 0.
  unsigned master = 0;
  /// The index of the interface that this one is stacked on, if that is in the same namespace;
  /// otherwise 0.
  unsigned lower = 0;
};

/// Decodes an RTM_NEWLINK or RTM_DELLINK message. Returns nullopt for any other message.
std::optional<LinkInfo> read_link_info(const nlmsghdr& message);

/// Lists all interfaces in the socket's namespace. The socket must not subscribe to any group.
Result<std::vector<LinkInfo>> list_links(Netlink& netlink);

/// Whether the physical function `interface` trusts its virtual function `number`. Returns nullopt
/// if Linux does not report the setting.
std::optional<bool> trusts_virtual_function(const std::string& interface, unsigned number);

}  // namespace segue::host
