// The part of the configuration that the data plane reads when it starts. All else reaches it
// through the ring, or does not concern it.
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
    std::string netns;  ///< The network namespace of its TAPs. Empty for Segue's own.
  };

  struct Srv6 {
    Encapsulation encapsulation = Encapsulation::full;
    std::vector<Prefix> sid_space{};
    std::vector<Prefix> trusted_sources{};
    std::vector<std::uint8_t> upper_layers{};
    std::vector<IpAddress> sids{};  ///< The local SIDs, which Linux is to accept as its own.
  };

  Node node;
  Dataplane dataplane;
  Host host;
  std::vector<Vrf> vrfs;  ///< By VrfId.
  std::vector<Port> ports;
  std::vector<Interface> interfaces;  ///< By InterfaceId.
  std::vector<Neighbor> neighbors;
  Srv6 srv6;
  DscpTable classifier{};
};

/// What a file would give that sets no key.
DataplaneConfig default_dataplane_config();

}  // namespace segue::config
