#include "control/show/forwarding.hpp"

#include "control/headend.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

std::string name_of(const Source& source, InterfaceId id) {
  return escape(source.config.interfaces[raw(id)].name);
}

bool has_twin(const Source& source, InterfaceId id) {
  return source.headend.attachment(source.config.interfaces[raw(id)].vrf).twin_of(id).has_value();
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

std::string forwarding(const Source& source, const control::Steering& steering) {
  const control::SteeringKey& key = steering.key;
  if (key.own_sid && key.drop) {
    return fmt::format("lookup in VRF {}", source.config.vrfs[raw(key.own_sid->sid.table)].name);
  }
  if (key.drop == DropReason::for_host && source.headend.attachment(default_vrf).has_twins()) {
    return "the host";
  }
  if (key.drop) return fmt::format("drop ({})", *key.drop);
  if (key.link) {
    return has_twin(source, *key.link) ? "the link of " + name_of(source, *key.link)
                                       : fmt::format("drop ({})", DropReason::no_neighbor);
  }
  if (steering.policy) return fmt::format("policy {}", *steering.policy);
  if (key.own_sid && key.has_next_hop())
    return fmt::format("drop ({})", DropReason::policy_invalid);
  return by_neighbors(source, source.headend.steerings().reach(key));
}

bool is_up(const Source& source, PortId port) {
  const auto* link = source.headend.dataplane();
  return link != nullptr && link->stats().header().ports[raw(port)].link_up &&
         source.config.node.run_dir.is_running("dataplane");
}

}  // namespace segue::show
