// A whole configuration file, validated and typed. docs/configuration.md describes every key. The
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
  /// Maps each affinity name to its bit.
  std::map<std::string, std::uint8_t, std::less<>> affinities{};
  std::vector<srdb::TopologyRecord> records{};
};

struct Metrics {
  std::optional<SocketAddress> listen{};  ///< Not set if the metrics server is disabled.
  std::uint32_t max_series = 10'000;
};

/// A remark that `segue check` prints about a file that does load.
struct Notice {
  /// A cannot_work notice makes `segue check` fail. The file still loads, so that an upgrade never
  /// rejects a file that is in use.
  enum class Kind : std::uint8_t { cannot_work, suggestion };

  Kind kind = Kind::suggestion;
  unsigned line = 1;
  std::string message{};
};

struct Config {
  Node node;
  Dataplane dataplane;
  Host host;
  std::vector<Vrf> vrfs{Vrf{}};  ///< Indexed by VrfId.
  std::vector<Port> ports;
  std::vector<Interface> interfaces;  ///< Indexed by InterfaceId.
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
  std::vector<Notice> notices;  ///< Sorted by line.
};

DataplaneConfig dataplane_part(const Config& config);

}  // namespace segue::config
