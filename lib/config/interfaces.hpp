// The [[port]] and [[neighbor]] sections.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/net/port.hpp"

namespace segue::config {

struct Port {
  std::string name{};
  std::string device{};
  std::optional<MacAddress> mac{};
  std::uint16_t mtu = 1500;
  std::optional<std::uint16_t> queues{};
  std::uint16_t descriptors = 1024;
  /// Whether the workers share out the port's flows among themselves, after the device has.
  bool software_rss = false;
};

/// A layer 3 interface: either a port's untagged traffic or one of the port's VLANs.
struct Interface {
  std::string name{};
  PortId port{};
  std::uint16_t vlan = 0;
  VrfId vrf = default_vrf;
  std::uint16_t mtu = 1500;
  std::vector<InterfaceAddress> addresses{};
  bool outside = false;  ///< The interface faces away from the SRv6 domain.
  std::string tap{};     ///< The name of the interface's TAP. Empty if it has no TAP.
};

struct Neighbor {
  IpAddress address;
  Adjacency adjacency;
};

}  // namespace segue::config
