#include "control/reload/restart_keys.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::control {
namespace {

using namespace config;

class Differences {
 public:
  void of(std::string_view key, const auto& before, const auto& after) {
    note(key, before != after);
  }

  /// Of one field, in each element of an array of tables that has kept its length.
  template <typename Table>
  void of(std::string_view key, const std::vector<Table>& before, const std::vector<Table>& after,
          auto Table::* field) {
    note(key,
         before.size() == after.size() && !std::ranges::equal(before, after, {}, field, field));
  }

  void note(std::string_view key, bool differs) {
    if (differs) keys.emplace_back(key);
  }

  std::vector<std::string> keys;
};

void compare_dataplanes(const Dataplane& a, const Dataplane& b, Differences& found) {
  found.of("dataplane.workers", a.workers, b.workers);
  found.of("dataplane.hash-seed", a.hash_seed, b.hash_seed);
  found.of("dataplane.hop-limit", a.hop_limit, b.hop_limit);
  found.of("dataplane.instruction-set", a.instruction_set, b.instruction_set);
  found.of("dataplane.idle", a.idle, b.idle);
  found.of("dataplane.icmp-rate", a.icmp_rate, b.icmp_rate);
  found.of("dataplane.eal-arguments", a.eal_arguments, b.eal_arguments);
  found.of("dataplane.telemetry", a.telemetry, b.telemetry);
  found.of("dataplane.max-routes", a.limits.routes, b.limits.routes);
  found.of("dataplane.max-policies", a.limits.policies, b.limits.policies);
  found.of("dataplane.max-segment-lists", a.limits.segment_lists, b.limits.segment_lists);
}

void compare_links(const Config& a, const Config& b, Differences& found) {
  found.of("vrf", a.vrfs.size(), b.vrfs.size());
  found.of("vrf.name", a.vrfs, b.vrfs, &Vrf::name);
  found.of("vrf.netns", a.vrfs, b.vrfs, &Vrf::netns);
  found.of("port", a.ports.size(), b.ports.size());
  found.of("port.device", a.ports, b.ports, &Port::device);
  found.of("port.mac", a.ports, b.ports, &Port::mac);
  found.of("port.queues", a.ports, b.ports, &Port::queues);
  found.of("port.descriptors", a.ports, b.ports, &Port::descriptors);
  found.of("port.vlan", a.interfaces.size() - a.ports.size(), b.interfaces.size() - b.ports.size());
  found.of("port.vlan", a.interfaces, b.interfaces, &Interface::port);
  found.of("port.vlan.id", a.interfaces, b.interfaces, &Interface::vlan);
  found.of("port.name", a.interfaces, b.interfaces, &Interface::name);
  found.of("port.vrf", a.interfaces, b.interfaces, &Interface::vrf);
  found.of("port.mtu", a.interfaces, b.interfaces, &Interface::mtu);
  found.of("port.addresses", a.interfaces, b.interfaces, &Interface::addresses);
  found.of("port.outside", a.interfaces, b.interfaces, &Interface::outside);
  if (a.host.taps == b.host.taps) found.of("port.tap", a.interfaces, b.interfaces, &Interface::tap);
}

/// The listening sockets hold these.
std::map<IpAddress, std::optional<TcpKey>> ao_keys(const Bgp& bgp) {
  std::map<IpAddress, std::optional<TcpKey>> keys;
  for (const Peer& peer : bgp.peers) {
    if (peer.key && peer.key->algorithm != TcpKey::Algorithm::md5) keys[peer.address] = peer.key;
  }
  return keys;
}

std::vector<std::string> keys_that_need_a_restart(const Config& running, const Config& wanted) {
  const Config& a = running;
  const Config& b = wanted;
  Differences found;
  found.of("node.router-id", a.node.router_id, b.node.router_id);
  found.of("node.asn", a.node.asn, b.node.asn);
  found.of("node.source-address", a.node.source_address, b.node.source_address);
  found.of("node.run-dir", a.node.run_dir.path, b.node.run_dir.path);
  found.of("node.user", a.node.user, b.node.user);
  compare_dataplanes(a.dataplane, b.dataplane, found);
  found.of("host.taps", a.host.taps, b.host.taps);
  found.of("host.rate", a.host.rate, b.host.rate);
  compare_links(a, b, found);
  found.of("srv6.encapsulation", a.srv6.encapsulation, b.srv6.encapsulation);
  found.of("srv6.sid-space", a.srv6.sid_space, b.srv6.sid_space);
  found.of("srv6.trusted-sources", a.srv6.trusted_sources, b.srv6.trusted_sources);
  found.of("srv6.upper-layers", a.srv6.upper_layers, b.srv6.upper_layers);
  found.of("metrics.listen", a.metrics.listen, b.metrics.listen);
  found.of("bgp.listen", a.bgp.listen, b.bgp.listen);
  found.of("bgp.peer.ao-password", ao_keys(a.bgp), ao_keys(b.bgp));
  return std::move(found.keys);
}

}  // namespace

Result<> check_reloadable(const Headend& headend, const Config& wanted) {
  std::vector<std::string> keys = keys_that_need_a_restart(headend.config(), wanted);
  // The data plane gave these neighbors to the kernel when it made the TAPs.
  const auto on_taps = [&](const Config& config) {
    std::map<std::pair<InterfaceId, IpAddress>, std::array<std::uint8_t, 6>> neighbors;
    for (const auto& [address, adjacency] : config.neighbors) {
      const InterfaceId id = adjacency.interface;
      if (headend.vrf_interfaces(config.interfaces[raw(id)].vrf).tap_of(id))
        neighbors[{id, address}] = adjacency.mac.octets;
    }
    return neighbors;
  };
  if (keys.empty() && on_taps(headend.config()) != on_taps(wanted))
    keys.emplace_back("neighbor (on a port with a TAP)");
  if (keys.empty()) return {};
  return fail("{}: a change to {} takes a restart", fmt::join(keys, ", "),
              keys.size() == 1 ? "this key" : "these keys");
}

}  // namespace segue::control
