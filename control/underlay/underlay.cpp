#include "control/underlay/underlay.hpp"

#include "lib/base/format.hpp"

namespace segue::control {

std::string Reach::obstacle() const {
  return gateway ? fmt::format("no neighbor {}", *gateway) : "no route";
}

Underlay::Underlay(const config::Config& config) {
  for (const config::Neighbor& neighbor : config.neighbors) {
    neighbors_.emplace(neighbor.address, neighbor.adjacency);
  }
  for (const config::Port& port : config.ports) {
    for (const InterfaceAddress& address : port.addresses) subnets_.set(address.subnet(), true);
  }
}

bool Underlay::is_on_link(const IpAddress& address) const {
  return is_neighbor(address) || subnets_.longest_match(Prefix::host(address)) != nullptr;
}

Reach Underlay::resolve(const IpAddress& address) const {
  const auto* subnet = subnets_.longest_match(Prefix::host(address));
  const auto* route = gateways_.longest_match(Prefix::host(address));
  const bool by_subnet =
      subnet != nullptr && (route == nullptr || subnet->first.length >= route->first.length);
  const bool direct = by_subnet || is_neighbor(address);
  if (!direct && route == nullptr) return {};

  const IpAddress& gateway = direct ? address : route->second;
  const auto neighbor = neighbors_.find(gateway);
  return {gateway, neighbor != neighbors_.end() ? std::optional(neighbor->second) : std::nullopt};
}

void Underlay::set_route(const Prefix& prefix, const std::optional<IpAddress>& gateway) {
  const IpAddress* current = gateways_.find(prefix);
  if (current != nullptr ? gateway == *current : !gateway) return;
  if (gateway) {
    gateways_.set(prefix, *gateway);
  } else {
    gateways_.erase(prefix);
  }
  for (auto each = watched_.lower_bound(prefix.address);
       each != watched_.end() && prefix.contains(each->first); ++each) {
    const Reach reach = resolve(each->first);
    if (std::exchange(each->second.reach, reach) != reach) changed_.push(each->first);
  }
}

void Underlay::watch(const IpAddress& address) {
  Watched& watched = watched_[address];
  if (watched.watchers++ == 0) watched.reach = resolve(address);
}

void Underlay::unwatch(const IpAddress& address) {
  const auto watched = watched_.find(address);
  if (--watched->second.watchers == 0) watched_.erase(watched);
}

}  // namespace segue::control
