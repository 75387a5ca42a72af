#include "lib/config/config.hpp"

namespace segue::config {

DataplaneConfig dataplane_part(const Config& config) {
  const Srv6& srv6 = config.srv6;
  DataplaneConfig part{
      .node = config.node,
      .dataplane = config.dataplane,
      .host = config.host,
      .vrfs = {},
      .ports = config.ports,
      .interfaces = config.interfaces,
      .neighbors = config.neighbors,
      .srv6 = {srv6.encapsulation, srv6.sid_space, srv6.trusted_sources, srv6.upper_layers},
      .classifier = config.classifier};
  for (const Vrf& vrf : config.vrfs) part.vrfs.push_back({vrf.name, vrf.netns});
  for (const LocalSidEntry& entry : srv6.sids) part.srv6.sids.push_back(entry.prefix.address);
  return part;
}

DataplaneConfig default_dataplane_config() { return dataplane_part({}); }

}  // namespace segue::config
