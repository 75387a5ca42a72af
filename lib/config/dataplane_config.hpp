// The part of the configuration that the data plane reads at start-up. Everything else that it
// needs arrives through the ring.
#pragma once

#include <string>
#include <vector>

#include "lib/config/dataplane.hpp"
#include "lib/config/interfaces.hpp"
#include "lib/config/node.hpp"

namespace segue::config {

struct DataplaneConfig {
  struct Vrf {
    std::string name;
    /// The network namespace of the VRF's TAPs. Empty for Segue's own namespace.
    std::string netns;
  };

  struct Srv6 {
    Encapsulation encapsulation = Encapsulation::full;
    std::vector<Prefix> sid_space{};
    std::vector<Prefix> trusted_sources{};
    std::vector<std::uint8_t> upper_layers{};
    std::vector<IpAddress> sids{};  ///< The local SIDs, which Linux must accept as local addresses.
  };

  Node node;
  Dataplane dataplane;
  Host host;
  std::vector<Vrf> vrfs;  ///< Indexed by VrfId.
  std::vector<Port> ports;
  std::vector<Interface> interfaces;  ///< Indexed by InterfaceId.
  std::vector<Neighbor> neighbors;
  Srv6 srv6;
  DscpTable classifier{};
};

/// Returns the configuration with every key at its default.
DataplaneConfig default_dataplane_config();

}  // namespace segue::config
