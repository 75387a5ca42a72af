// Ports, neighbors and static routes.

#include <algorithm>
#include <set>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/config/readers.hpp"
#include "lib/config/values.hpp"

namespace segue::config {
namespace {

constexpr std::int64_t smallest_mtu = 1280;  // RFC 8200, section 5
constexpr std::int64_t largest_mtu = 9600;

/// What identifies a device: its string without the arguments.
std::string_view device_name(const Port& port) {
  return std::string_view(port.device).substr(0, port.device.find(','));
}

Port read_port(Section& section) {
  Port port;
  section.required("name", port.name, parse::name);
  section.required("device", port.device, parse::text);
  section.optional("mac", port.mac, parse::mac);
  section.optional("mtu", port.mtu, parse::number<std::uint16_t>(smallest_mtu, largest_mtu));
  section.list("addresses", port.addresses, parse::interface_address);
  section.optional("queues", port.queues, parse::number<std::uint16_t>(1, 256));
  section.optional("descriptors", port.descriptors, parse::number<std::uint16_t>(64, 16384));
  return port;
}

void check_against(Section& section, const Port& port, const Port& earlier) {
  if (port.name == earlier.name) section.complain("name", "another port has this name; rename one");
  if (device_name(port) == device_name(earlier)) {
    section.complain("device", fmt::format("port \"{}\" has this device; give each its own, such "
                                           "as net_af_packet0 and net_af_packet1",
                                           escape(earlier.name)));
  }
}

bool is_own(const Config& config, const IpAddress& address) {
  return std::ranges::any_of(config.ports, [&](const Port& port) {
    return std::ranges::count(port.addresses, address, &InterfaceAddress::address) != 0;
  });
}

Result<PortId> find_port(const Config& config, const Value& value) {
  std::vector<std::string> names;
  names.reserve(config.ports.size());
  for (const Port& port : config.ports) names.push_back(escape(port.name));
  const auto* name = value.as<std::string>();
  const auto port = std::ranges::find(config.ports, name != nullptr ? *name : "", &Port::name);
  if (port == config.ports.end()) return fail("the name of a port: {}", fmt::join(names, ", "));
  return static_cast<PortId>(port - config.ports.begin());
}

}  // namespace

void read_ports(Section& file, Config& config) {
  file.tables("port", [&](Section& section) {
    Port port = read_port(section);
    if (config.ports.size() == max_ports) {
      return section.complain("", fmt::format("over the limit of {} ports; remove one", max_ports));
    }
    for (const Port& earlier : config.ports) {
      if (section.is_sound()) check_against(section, port, earlier);
    }
    config.ports.push_back(std::move(port));
  });
  if (config.ports.empty()) file.complain("port", "a headend needs a port; add a [[port]]");
}

void read_neighbors(Section& file, Config& config) {
  std::set<IpAddress> seen;
  file.tables("neighbor", [&](Section& section) {
    Neighbor neighbor;
    section.required("port", neighbor.adjacency.port,
                     [&](const Value& value) { return find_port(config, value); });
    section.required("mac", neighbor.adjacency.mac, parse::mac);
    if (!section.required("address", neighbor.address, parse::unicast_address)) return;
    if (is_own(config, neighbor.address)) {
      section.complain("address", "this is the address of a port; give the neighbor's");
    } else if (!seen.insert(neighbor.address).second) {
      section.complain("address", "another neighbor has this address; remove one");
    }
    config.neighbors.push_back(neighbor);
  });
}

void read_routes(Section& file, Config& config, Role role) {
  std::set<Prefix> seen;
  file.tables("route", [&](Section& section) {
    Route route;
    section.required("prefix", route.prefix, parse::prefix);
    section.required("via", route.via, parse::unicast_address);
    section.optional("color", route.color, parse::color);
    if (!section.is_sound()) return;
    if (!seen.insert(route.prefix).second) {
      section.complain("prefix", "another route has this prefix; remove one");
    } else if (is_own(config, route.via)) {
      section.complain("via", "this is the address of a port; give the next hop's");
    } else if (role == Role::announcer && route.via.family < route.prefix.address.family) {
      section.complain("via",
                       "BGP gives an IPv6 prefix an IPv6 next hop; for an IPv4 one, "
                       "write it as ::ffff:192.0.2.1");
    }
    config.routes.push_back(route);
  });
}

}  // namespace segue::config
