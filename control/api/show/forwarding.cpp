#include "control/api/show/forwarding.hpp"

#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

std::string name_of(const Source& source, InterfaceId id) {
  return escape(source.config.interfaces[raw(id)].name);
}

bool has_tap(const Source& source, InterfaceId id) {
  return source.headend.vrf_interfaces(source.config.interfaces[raw(id)].vrf)
      .tap_of(id)
      .has_value();
}

std::string describe_neighbors(const Source& source, const control::Reach& reach) {
  if (!reach.is_reachable()) return "unresolved: " + reach.why_unreachable();
  if (reach.adjacencies.size() == 1) return fmt::format("neighbor {}", reach.gateway.value());
  std::vector<std::string> names;
  for (const auto& each : reach.adjacencies)
    names.push_back(name_of(source, each.adjacency.interface));
  return fmt::format("{} neighbors, on {}", names.size(), fmt::join(names, ", "));
}

std::string describe_drop(DropReason reason) { return fmt::format("drop ({})", reason); }

}  // namespace

std::string forwarding(const Source& source, const control::ResolvedNextHop& next_hop) {
  using namespace control;
  const NextHopTable& table = source.headend.next_hops();
  const auto recursive = [&](const RecursiveNextHop& hop) {
    if (next_hop.policy) return fmt::format("policy {}", *next_hop.policy);
    if (const std::string fault = table.next_hop_fault(next_hop.key); !fault.empty())
      return "unresolved: " + fault;
    return hop.is_for<OwnSid>() ? describe_drop(DropReason::policy_invalid)
                                : describe_neighbors(source, table.reach(next_hop.key));
  };
  const auto direct = [&](const DirectNextHop&) {
    return describe_neighbors(source, table.reach(next_hop.key));
  };
  const auto connected = [&](const ConnectedNextHop& hop) {
    return has_tap(source, hop.interface) ? "the link of " + name_of(source, hop.interface)
                                          : describe_drop(DropReason::no_neighbor);
  };
  const auto discard = [](const DiscardNextHop& hop) { return describe_drop(hop.reason); };
  const auto host = [&](HostNextHop) -> std::string {
    const bool has_a_host = source.headend.vrf_interfaces(default_vrf).has_taps();
    return has_a_host ? "the host" : describe_drop(DropReason::for_host);
  };
  const auto lookup = [&](const LookupNextHop& hop) {
    return fmt::format("lookup in VRF {}", source.config.vrfs[raw(hop.own_sid.sid.table)].name);
  };
  const auto multipath = [](const MultipathNextHop& hop) {
    return counted(hop.members.size(), "next hop");
  };
  return std::visit(Overloaded{recursive, direct, connected, discard, host, lookup, multipath},
                    next_hop.key.variant());
}

std::string why_down(const Source& source, PortId port) {
  const auto* link = source.headend.dataplane();
  if (link == nullptr || !source.config.node.run_dir.is_running("dataplane"))
    return "the data plane is not running";
  const stats::PortStatus& status = link->stats().header().ports[raw(port)];
  if (status.link_up) return "";
  const std::string reason = status.reason.get();
  return reason.empty() ? "no carrier" : escape(reason);
}

std::string why_down(const Source& source, InterfaceId id) {
  const std::string reason = why_down(source, source.config.interfaces[raw(id)].port);
  return reason.empty() ? escape(source.headend.dataplane()->stats().tap(id).reason.get()) : reason;
}

std::string render_warnings(const Json& item) {
  std::string out;
  for (const Json& warning : item.at("warnings"))
    out += fmt::format("  warning: {}\n", text(warning));
  return out;
}

}  // namespace segue::show
