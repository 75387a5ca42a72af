#include "control/steering/next_hop_key.hpp"

#include <absl/hash/hash.h>

namespace segue::control {

std::size_t NextHopKey::Hash::operator()(const NextHopKey& key) const {
  const OwnSid* own = key.own_sid();
  const Prefix sid = own != nullptr ? own->prefix : Prefix{};
  return std::visit(
      Overloaded{[&](const RecursiveNextHop& hop) {
                   return absl::HashOf(hop.address, hop.vrf, hop.colors,
                                       hop.service_sid.value_or(Sid{}).address(), sid);
                 },
                 [&](const DirectNextHop& hop) { return absl::HashOf(hop.gateways, hop.vrf, sid); },
                 [](const ConnectedNextHop& hop) { return absl::HashOf(hop.interface); },
                 [](const DiscardNextHop& hop) { return absl::HashOf(hop.reason); },
                 [](HostNextHop) { return std::size_t{0}; },
                 [&](const LookupNextHop&) { return absl::HashOf(sid); },
                 [](const MultipathNextHop& hop) { return absl::HashOf(hop.members); }},
      key.variant_);
}

std::optional<IpAddress> NextHopKey::address() const {
  const auto* hop = as<RecursiveNextHop>();
  return hop != nullptr ? std::optional(hop->address) : std::nullopt;
}

std::span<const RouteColor> NextHopKey::colors() const {
  if (const auto* hop = as<RecursiveNextHop>()) return hop->colors;
  return {};
}

std::optional<Sid> NextHopKey::service_sid() const {
  const auto* hop = as<RecursiveNextHop>();
  return hop != nullptr ? hop->service_sid : std::nullopt;
}

std::optional<Service> NextHopKey::service() const {
  const auto* hop = as<RecursiveNextHop>();
  if (hop == nullptr || !hop->service_sid) return std::nullopt;
  return Service{*hop->service_sid, hop->service_extent};
}

const OwnSid* NextHopKey::own_sid() const {
  if (const auto* hop = as<RecursiveNextHop>()) return std::get_if<OwnSid>(&hop->user);
  if (const auto* hop = as<DirectNextHop>(); hop != nullptr && hop->own_sid) return &*hop->own_sid;
  if (const auto* hop = as<LookupNextHop>()) return &hop->own_sid;
  return nullptr;
}

std::span<const Gateway> NextHopKey::gateways() const {
  if (const auto* hop = as<DirectNextHop>()) return hop->gateways;
  return {};
}

std::span<const ResolvedNextHopId> NextHopKey::members() const {
  if (const auto* hop = as<MultipathNextHop>()) return hop->members;
  return {};
}

}  // namespace segue::control
