// The addresses that the underlay resolves, and the gateways that it resolves them to.
#pragma once

#include <optional>
#include <tuple>
#include <vector>

#include "lib/net/port.hpp"
#include "lib/policy/terms.hpp"

namespace segue::control {

/// An address in a VRF.
struct VrfAddress {
  IpAddress address;
  VrfId vrf = default_vrf;
  std::optional<InterfaceId> link{};  ///< If set, the address must be a neighbor on this link.

  friend bool operator==(const VrfAddress&, const VrfAddress&) = default;
  friend std::strong_ordering operator<=>(const VrfAddress& a, const VrfAddress& b) {
    return std::tie(a.vrf, a.address, a.link) <=> std::tie(b.vrf, b.address, b.link);
  }

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const VrfAddress& where) {
    return Hash::combine(std::move(hash), where.address, where.vrf);
  }
};

/// A router on one of this node's links.
struct Gateway {
  VrfAddress in(VrfId vrf) const { return {address, vrf, interface}; }

  IpAddress address;
  InterfaceId interface{};
  Weight weight{1};

  friend bool operator==(const Gateway&, const Gateway&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const Gateway& gateway) {
    return Hash::combine(std::move(hash), gateway.address, gateway.interface);
  }
};

using Gateways = std::vector<Gateway>;

}  // namespace segue::control
