// What a reload does with each field of the configuration.
//
// Paths, peers, classifier rules, liveness rules and topology records have no table. Their users
// compare them whole with a defaulted operator==, so a new field is a change like any other.

#include "control/reload/restart_keys.hpp"

#include <map>

#include "control/reload/field_table.hpp"
#include "lib/base/format.hpp"

namespace segue::control {
namespace reload {
namespace {

using config::Config;
using srdb::SrDatabase;

// Each table has one row to a line.
// clang-format off

void run_dir(const Versions<RunDir>& values) {
  values.table(
      needs_restart("node.run-dir", &RunDir::path));
}

void node(const Versions<config::Node>& values) {
  using T = config::Node;
  values.table(
      needs_restart("node.router-id", &T::router_id),
      needs_restart("node.asn", &T::asn),
      needs_restart("node.source-address", &T::source_address),
      section(&T::run_dir, run_dir),
      needs_restart("node.user", &T::user),
      applied_by<Underlay, Installer, Importer>(&T::igp_path),
      applied_by<Underlay>(&T::resolves_via_default));
}

void limits(const Versions<ring::Limits>& values) {
  using T = ring::Limits;
  values.table(
      needs_restart("dataplane.max-routes", &T::routes),
      needs_restart("dataplane.max-policies", &T::policies),
      needs_restart("dataplane.max-segment-lists", &T::segment_lists));
}

void dataplane(const Versions<config::Dataplane>& values) {
  using T = config::Dataplane;
  values.table(
      needs_restart("dataplane.workers", &T::workers),
      needs_restart("dataplane.hash-seed", &T::hash_seed),
      needs_restart("dataplane.hop-limit", &T::hop_limit),
      needs_restart("dataplane.instruction-set", &T::instruction_set),
      needs_restart("dataplane.idle", &T::idle),
      needs_restart("dataplane.icmp-rate", &T::icmp_rate),
      needs_restart("dataplane.eal-arguments", &T::eal_arguments),
      needs_restart("dataplane.telemetry", &T::telemetry),
      section(&T::limits, limits));
}

void host(const Versions<config::Host>& values) {
  using T = config::Host;
  values.table(
      needs_restart("host.taps", &T::taps),
      needs_restart("host.rate", &T::rate));
}

void vrfs(const Config& running, const Config& wanted, Keys& keys) {
  using T = config::Vrf;
  if (running.vrfs.size() != wanted.vrfs.size()) keys.emplace_back("vrf");
  Versions<T>::of(running.vrfs, wanted.vrfs, keys).table(
      needs_restart("vrf.name", &T::name),
      needs_restart("vrf.netns", &T::netns),
      applied_by<Importer>(&T::import_targets),
      applied_by<RouteTable, Exporter>(&T::export_targets),
      applied_by<Exporter>(&T::distinguisher),
      applied_by<Exporter>(&T::colors),
      applied_by<Exporter>(&T::sids));
}

void ports(const Config& running, const Config& wanted, Keys& keys) {
  using T = config::Port;
  // The port's untagged interface has the same name and MTU, and reports a change to either.
  const auto as_its_interface = [](auto field) { return read_on_use(field); };
  if (running.ports.size() != wanted.ports.size()) keys.emplace_back("port");
  Versions<T>::of(running.ports, wanted.ports, keys).table(
      as_its_interface(&T::name),
      as_its_interface(&T::mtu),
      needs_restart("port.device", &T::device),
      needs_restart("port.mac", &T::mac),
      needs_restart("port.queues", &T::queues),
      needs_restart("port.descriptors", &T::descriptors),
      needs_restart("port.software-rss", &T::software_rss));
}

void interfaces(const Config& running, const Config& wanted, Keys& keys) {
  using T = config::Interface;
  const auto vlans = [](const Config& each) { return each.interfaces.size() - each.ports.size(); };
  if (vlans(running) != vlans(wanted)) keys.emplace_back("port.vlan");
  Versions<T>::of(running.interfaces, wanted.interfaces, keys).table(
      needs_restart("port.vlan", &T::port),
      needs_restart("port.vlan.id", &T::vlan),
      needs_restart("port.name", &T::name),
      needs_restart("port.vrf", &T::vrf),
      needs_restart("port.mtu", &T::mtu),
      needs_restart("port.addresses", &T::addresses),
      needs_restart("port.outside", &T::outside),
      needs_restart("port.tap", &T::tap));
  // A change to host.taps changes every TAP's name, and is already reported under that key.
  if (running.host.taps != wanted.host.taps) std::erase(keys, "port.tap");
}

/// check_reloadable() refuses a change to the neighbors of an interface that has a TAP.
void neighbors(const Versions<config::Neighbor>& values) {
  using T = config::Neighbor;
  values.table(
      applied_by<Underlay, RouteTable>(&T::address),
      applied_by<Underlay, RouteTable>(&T::adjacency));
}

void routes(const Versions<config::Route>& values) {
  using T = config::Route;
  values.table(
      applied_by<RouteTable>(&T::prefix),
      applied_by<RouteTable>(&T::via),
      applied_by<RouteTable>(&T::via_interface),
      applied_by<RouteTable>(&T::colors),
      applied_by<RouteTable>(&T::vrf),
      applied_by<RouteTable>(&T::service_sid),
      applied_by<RouteTable>(&T::service_extent),
      read_on_use(&T::advertisement));
}

void local_sids(const Versions<config::LocalSidEntry>& values) {
  using T = config::LocalSidEntry;
  values.table(
      applied_by<RouteTable, PolicyTable>(&T::prefix),
      applied_by<RouteTable, PolicyTable>(&T::sid),
      applied_by<RouteTable, PolicyTable>(&T::via),
      applied_by<RouteTable, PolicyTable>(&T::interface),
      applied_by<RouteTable, PolicyTable>(&T::policy));
}

void srv6(const Versions<config::Srv6>& values) {
  using T = config::Srv6;
  values.table(
      needs_restart("srv6.encapsulation", &T::encapsulation),
      needs_restart("srv6.sid-space", &T::sid_space),
      needs_restart("srv6.trusted-sources", &T::trusted_sources),
      needs_restart("srv6.upper-layers", &T::upper_layers),
      applied_by<Installer, ProbeSessions>(&T::compress),
      applied_by<Bindings>(&T::locators),
      applied_by<Bindings>(&T::dynamic_binding_sids),
      section(&T::sids, local_sids));
}

void sr_policy(const Versions<config::SrPolicy>& values) {
  using T = config::SrPolicy;
  values.table(
      applied_by<PolicyTable>(&T::configuration_priority),
      applied_by<PolicyTable>(&T::bgp_priority),
      applied_by<PolicyTable>(&T::keep_installed),
      applied_by<PolicyTable>(&T::specified_bsid_only),
      applied_by<PolicyTable>(&T::metric),
      applied_by<PolicyTable>(&T::max_depth),
      applied_by<PolicyTable>(&T::checks_last_segment),
      applied_by<Importer>(&T::bgp_steering),
      applied_by<Importer>(&T::colors));
}

void policies(const Versions<config::Policy>& values) {
  using T = config::Policy;
  values.table(
      applied_by<PolicyTable>(&T::key),
      applied_by<PolicyTable>(&T::paths),
      applied_by<PolicyTable>(&T::settings),
      read_on_use(&T::route_targets));
}

void on_demand(const Versions<config::OnDemand>& values) {
  using T = config::OnDemand;
  values.table(
      applied_by<OnDemand>(&T::templates),
      applied_by<OnDemand>(&T::max_policies),
      read_on_use(&T::linger));
}

void topology(const Versions<config::Topology>& values) {
  using T = config::Topology;
  values.table(
      read_on_use(&T::affinities),
      applied_by<SrDatabase>(&T::records));
}

void link_protection(const Versions<config::LinkProtection>& values) {
  using T = config::LinkProtection;
  values.table(
      applied_by<Installer>(&T::interface),
      applied_by<Installer>(&T::policy));
}

void metrics(const Versions<config::Metrics>& values) {
  using T = config::Metrics;
  values.table(
      needs_restart("metrics.listen", &T::listen),
      read_on_use(&T::max_series));
}

void code_points(const Versions<config::CodePoints>& values) {
  using T = config::CodePoints;
  values.table(
      applied_by<Importer>(&T::constituent),
      applied_by<Importer>(&T::forwarding_class),
      applied_by<Importer>(&T::metric),
      applied_by<Exporter>(&T::link_state_composite),
      applied_by<Exporter>(&T::link_state_forwarding_class),
      applied_by<Exporter>(&T::link_state_liveness),
      applied_by<Exporter>(&T::enterprise));
}

/// The speaker compares each peer whole, and resets the session for any change that
/// Peer::can_apply_without_reset() does not list. Only the TCP-AO keys are fixed, because the
/// listening sockets hold them.
void peers(const config::Bgp& running, const config::Bgp& wanted, Keys& keys) {
  const auto ao_keys = [](const config::Bgp& bgp) {
    std::map<IpAddress, std::optional<config::TcpKey>> found;
    for (const config::Peer& peer : bgp.peers) {
      if (peer.key && peer.key->algorithm != config::TcpKey::Algorithm::md5)
        found[peer.address] = peer.key;
    }
    return found;
  };
  if (ao_keys(running) != ao_keys(wanted)) keys.emplace_back("bgp.peer.ao-password");
}

void bgp(const Versions<config::Bgp>& values) {
  using T = config::Bgp;
  values.table(
      needs_restart("bgp.listen", &T::listen),
      checked_by(&T::peers, peers),
      section(&T::code_points, code_points),
      applied_by<Importer>(&T::ignore_unknown_sub_tlvs),
      read_on_use(&T::relearn_time),
      applied_by<RouteTable>(&T::multipath),
      applied_by<RouteTable>(&T::multipath_ignores_metric),
      applied_by<NextHopTable>(&T::next_hop_tracking),
      applied_by<Exporter>(&T::link_state_instance));
}

void file(const Versions<Config>& values) {
  values.table(
      section(&Config::node, node),
      section(&Config::dataplane, dataplane),
      section(&Config::host, host),
      checked_by(&Config::vrfs, vrfs),
      checked_by(&Config::ports, ports),
      checked_by(&Config::interfaces, interfaces),
      section(&Config::srv6, srv6),
      section(&Config::metrics, metrics),
      section(&Config::bgp, bgp),
      section(&Config::neighbors, neighbors),
      section(&Config::routes, routes),
      section(&Config::sr_policy, sr_policy),
      section(&Config::policies, policies),
      section(&Config::on_demand, on_demand),
      section(&Config::topology, topology),
      section(&Config::link_protection, link_protection),
      applied_by<Installer>(&Config::classifier),
      applied_by<RuleTable, Installer>(&Config::classification),
      applied_by<ProbeSessions>(&Config::liveness),
      applied_by<Installer>(&Config::reflector),
      read_on_use(&Config::notices));
}

// clang-format on

}  // namespace
}  // namespace reload

Result<> check_reloadable(const Headend& headend, const config::Config& wanted) {
  reload::Keys keys;
  reload::file(reload::Versions<config::Config>::of(headend.config(), wanted, keys));
  // The data plane gave these neighbors to the kernel when it created the TAPs.
  const auto on_taps = [&](const config::Config& config) {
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
