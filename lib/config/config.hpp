// A whole configuration file, checked and typed. docs/configuration.md describes every key. The
// data plane sees only its own part, which is in dataplane_config.hpp.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "lib/config/bgp.hpp"
#include "lib/config/classification.hpp"
#include "lib/config/dataplane_config.hpp"
#include "lib/config/policies.hpp"
#include "lib/config/routes.hpp"
#include "lib/config/srv6.hpp"
#include "lib/srdb/records.hpp"

namespace segue::config {

struct Topology {
  std::map<std::string, std::uint8_t, std::less<>> affinities{};  ///< The bit of each name.
  std::vector<srdb::TopologyRecord> records{};
};

struct Metrics {
  std::optional<SocketAddress> listen{};  ///< Set if they are served.
  std::uint32_t max_series = 10'000;
};

/// Something that `segue check` says of a file that loads.
struct Notice {
  /// What cannot work fails the check. It still loads, because an earlier release took it.
  enum class Kind : std::uint8_t { cannot_work, suggestion };

  Kind kind = Kind::suggestion;
  unsigned line = 1;
  std::string message{};
};

struct Config {
  Node node;
  Dataplane dataplane;
  Host host;
  std::vector<Vrf> vrfs{Vrf{}};  ///< By VrfId.
  std::vector<Port> ports;
  std::vector<Interface> interfaces;  ///< By InterfaceId.
  Srv6 srv6;
  std::vector<Neighbor> neighbors;
  std::vector<Route> routes;
  DscpTable classifier = class_selector_table();
  Classification classification;
  SrPolicy sr_policy;
  std::vector<Policy> policies;
  OnDemand on_demand;
  Topology topology;
  std::vector<LivenessRule> liveness;
  Reflector reflector;
  std::vector<LinkProtection> link_protection;
  Bgp bgp;
  Metrics metrics;
  std::vector<Notice> notices;  ///< In the order of their lines.
};

DataplaneConfig dataplane_part(const Config& config);

}  // namespace segue::config
