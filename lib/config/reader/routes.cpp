// Reads static neighbors and routes.

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <functional>

#include "lib/base/format.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

using Addresses = absl::flat_hash_set<std::pair<VrfId, IpAddress>>;

Addresses own_addresses(const Config& config) {
  Addresses own;
  for (const Interface& interface : config.interfaces) {
    for (const InterfaceAddress& each : interface.addresses)
      own.emplace(interface.vrf, each.address);
  }
  return own;
}

void check_route(Section& section, const Route& route, const Addresses& own, Role role) {
  if (!route.via_interface &&
      own.contains(std::pair(route.service_sid ? default_vrf : route.vrf, route.via))) {
    section.add_error("via", "this is the address of a port; give the next hop's");
  } else if (route.vrf != default_vrf && !route.colors.empty() && !route.service_sid) {
    section.add_error("color", "a VRF's packets need a service SID to cross the core; add `sid`");
  } else if (role == Role::announcer && route.via.family < route.prefix.address.family) {
    section.add_error("via",
                      "BGP gives an IPv6 prefix an IPv6 next hop; for an IPv4 one, "
                      "write it as ::ffff:192.0.2.1");
  }
}

/// A link-local next hop needs a zone, unless exactly one static neighbor has that address.
void check_next_hop(Section& section, const Route& route, Config& config) {
  const VrfId vrf = route.service_sid ? default_vrf : route.vrf;
  const auto is_in_vrf = [&](InterfaceId id) { return config.interfaces[raw(id)].vrf == vrf; };
  const auto is_the_neighbor = [&](const Neighbor& each) {
    return each.address == route.via && is_in_vrf(each.adjacency.interface);
  };
  if (route.via_interface && !is_in_vrf(*route.via_interface)) {
    section.add_error("via",
                      fmt::format("that port is not in VRF {}, where the next hop is resolved",
                                  config.vrfs[raw(vrf)].name));
  } else if (vrf == default_vrf && route.via == config.node.source_address) {
    config.notices.push_back(
        section.cannot_work("via", "this is node.source-address; give the next hop's address"));
  } else if (needs_a_zone(route.via) && !route.via_interface && !route.service_sid &&
             std::ranges::count_if(config.neighbors, is_the_neighbor) != 1) {
    config.notices.push_back(section.cannot_work(
        "via", fmt::format("a link-local address needs its link; write it as \"{}%PORT\", with "
                           "the name of a port or VLAN",
                           route.via)));
  }
}

}  // namespace

std::optional<InterfaceId> read_zone(Section& section, std::string_view key,
                                     const ScopedAddress& address, const Config& config) {
  if (address.zone.empty()) return std::nullopt;
  const auto found = find_interface(config, {address.zone, ""});
  if (found) return *found;
  section.add_error(key, fmt::format("found {}; after the %, expected {}", address, found.error()));
  return std::nullopt;
}

void read_neighbors(Section& file, Config& config) {
  const Addresses own = own_addresses(config);
  absl::flat_hash_set<std::tuple<VrfId, IpAddress, InterfaceId>> seen;
  file.tables("neighbor", [&](Section& section) {
    Neighbor neighbor;
    const bool has_port = section.required("port", neighbor.adjacency.interface,
                                           std::bind_front(find_interface, std::cref(config)));
    section.required("mac", neighbor.adjacency.mac, parse::mac);
    if (!section.required("address", neighbor.address, parse::unicast_address)) return;
    const VrfId vrf =
        has_port ? config.interfaces[raw(neighbor.adjacency.interface)].vrf : default_vrf;
    // Each link may have a neighbor with the same link-local address.
    const InterfaceId scope =
        neighbor.address.is_link_local() ? neighbor.adjacency.interface : InterfaceId{};
    if (own.contains(std::pair(vrf, neighbor.address))) {
      section.add_error("address", "this is the address of a port; give the neighbor's");
    } else if (!seen.emplace(vrf, neighbor.address, scope).second) {
      section.add_error("address", "another neighbor has this address; remove one");
    }
    config.neighbors.push_back(neighbor);
  });
}

void read_routes(Section& file, Config& config, Role role) {
  const Addresses own = own_addresses(config);
  absl::flat_hash_set<std::tuple<RouteKey, bool, RouteDistinguisher>> seen;
  file.tables("route", [&](Section& section) {
    Route route;
    section.required("prefix", route.prefix, parse::prefix);
    if (ScopedAddress via; section.required("via", via, parse::scoped_address)) {
      route.via = via.address;
      route.via_interface = read_zone(section, "via", via, config);
    }
    route.colors = read_colors(section);
    if (role == Role::headend) {
      section.optional("vrf", route.vrf, std::bind_front(find_vrf, std::cref(config)));
      if (section.optional("sid", route.service_sid, parse::sid))
        route.service_extent = read_service_extent(section, *route.service_sid);
    } else {
      route.advertisement =
          std::make_shared<Advertisement>(read_advertisement(section, route.prefix.address.family));
    }
    if (!section.is_valid()) return;
    const auto vpn = route.advertisement ? route.advertisement->distinguisher : std::nullopt;
    if (seen.emplace(RouteKey{route.prefix, route.vrf}, vpn.has_value(),
                     vpn.value_or(RouteDistinguisher{}))
            .second) {
      check_route(section, route, own, role);
      if (role == Role::headend) check_next_hop(section, route, config);
    } else {
      section.add_error("prefix", "another route has this prefix; remove one");
    }
    config.routes.push_back(route);
  });
}

}  // namespace segue::config
