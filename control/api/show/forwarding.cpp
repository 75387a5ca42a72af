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

std::string by_neighbors(const Source& source, const control::Reach& reach) {
  if (!reach.is_reachable()) return "unresolved: " + reach.obstacle();
  if (reach.adjacencies.size() == 1) return fmt::format("neighbor {}", reach.gateway.value());
  std::vector<std::string> names;
  for (const auto& each : reach.adjacencies)
    names.push_back(name_of(source, each.adjacency.interface));
  return fmt::format("{} neighbors, on {}", names.size(), fmt::join(names, ", "));
}

}  // namespace

std::string forwarding(const Source& source, const control::ResolvedNextHop& next_hop) {
  const control::NextHopKey& key = next_hop.key;
  if (key.own_sid && key.drop) {
    return fmt::format("lookup in VRF {}", source.config.vrfs[raw(key.own_sid->sid.table)].name);
  }
  if (key.drop == DropReason::for_host && source.headend.vrf_interfaces(default_vrf).has_taps()) {
    return "the host";
  }
  if (key.drop) return fmt::format("drop ({})", *key.drop);
  if (key.link) {
    return has_tap(source, *key.link) ? "the link of " + name_of(source, *key.link)
                                      : fmt::format("drop ({})", DropReason::no_neighbor);
  }
  if (next_hop.policy) return fmt::format("policy {}", *next_hop.policy);
  if (const std::string fault = source.headend.next_hops().next_hop_fault(key); !fault.empty())
    return "unresolved: " + fault;
  if (key.own_sid && key.has_next_hop())
    return fmt::format("drop ({})", DropReason::policy_invalid);
  return by_neighbors(source, source.headend.next_hops().reach(key));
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
