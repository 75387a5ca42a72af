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
  bool is_enabled = false;  ///< By its operator.
  MacAddress mac{};
  unsigned mtu = 0;
  unsigned master = 0;  ///< The VRF, bond or bridge that it is in; or 0.
  unsigned lower = 0;   ///< The interface of this namespace that it is stacked on; or 0.
};

/// Nothing, unless the message says that an interface is there, has changed or has gone.
std::optional<LinkInfo> read_link_info(const nlmsghdr& message);

/// All of the socket's namespace. The socket must be in no group.
Result<std::vector<LinkInfo>> list_links(Netlink& netlink);

/// Whether a physical function trusts one of its virtual functions. Nothing, if Linux does not say.
std::optional<bool> trusts_virtual_function(const std::string& interface, unsigned number);

}  // namespace segue::host
