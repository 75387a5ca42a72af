// The functions that read each part of a configuration file. `file` is the top-level section.
#pragma once

#include "lib/config/reader/load.hpp"
#include "lib/config/reader/section.hpp"

namespace segue::config {

void read_dataplane(Section& file, Config& config);
void read_classifier(Section& file, Config& config, PatternCheck pattern_check);
void read_vrfs(Section& file, Config& config);
void read_interfaces(Section& file, Config& config);
void read_neighbors(Section& file, Config& config);
void read_routes(Section& file, Config& config, Role role);
void read_policies(Section& file, Config& config, Role role);
void read_topology(Section& file, Config& config);
void read_on_demand(Section& file, Config& config);
void read_srv6(Section& file, Config& config);
void read_sr_policy(Section& file, Config& config);
void read_protection(Section& file, Config& config);
void read_bgp(Section& file, Config& config, Role role);
Peer read_peer(Section& section, Config& config, Role role);

/// These functions read a subset of a section's keys.
std::vector<RouteColor> read_colors(Section& section);
SidExtent read_service_extent(Section& section, const Sid& sid);
Advertisement read_advertisement(Section& route, IpFamily family);
Intent read_intent(Section& section, const Config& config);
Affinity read_affinity(Section& section, std::string_view key, const Config& config);
void read_vpn(Section& section, Vrf& vrf);

/// Chooses the SIDs that each VRF advertises. Call it after the local SIDs have been read.
void choose_vpn_sids(Section& file, Config& config);

/// Returns the port or VLAN named by the zone of `address`, which was read from `key`. Returns
/// nullopt if there is no zone, or, after reporting an error, if the zone is unknown.
std::optional<InterfaceId> read_zone(Section& section, std::string_view key,
                                     const ScopedAddress& address, const Config& config);

/// Parsers that look up, by name, a VRF or an interface that has already been read.
Result<VrfId> find_vrf(const Config& config, const Value& value);
Result<InterfaceId> find_interface(const Config& config, const Value& value);

}  // namespace segue::config
