#pragma once

#include <optional>
#include <vector>

#include "lib/net/port.hpp"
#include "lib/policy/terms.hpp"

namespace segue::control {

/// An address, and the VRF in which it means something.
struct VrfAddress {
  IpAddress address;
  VrfId vrf = default_vrf;

  friend bool operator==(const VrfAddress&, const VrfAddress&) = default;
  friend std::strong_ordering operator<=>(const VrfAddress& a, const VrfAddress& b) {
    return a.vrf != b.vrf ? a.vrf <=> b.vrf : a.address <=> b.address;
  }

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const VrfAddress& where) {
    return Hash::combine(std::move(hash), where.address, where.vrf);
  }
};

/// A router on one of this node's links.
struct Gateway {
  IpAddress address;
  std::optional<InterfaceId> interface{};  ///< Without one, whichever has the address on its link.
  Weight weight{1};

  friend bool operator==(const Gateway&, const Gateway&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const Gateway& gateway) {
    return Hash::combine(std::move(hash), gateway.address,
                         gateway.interface.value_or(InterfaceId{}));
  }
};

using Gateways = std::vector<Gateway>;

}  // namespace segue::control
