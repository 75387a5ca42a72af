// Identifiers and limits for ports, interfaces, VRFs and routes.
#pragma once

#include <cstdint>
#include <string>

#include "lib/net/address.hpp"

namespace segue {

inline constexpr unsigned max_ports = 32;
inline constexpr unsigned max_interfaces = 8192;
inline constexpr unsigned max_vrfs = 4096;

/// The maximum number of ECMP next hops in one route.
inline constexpr unsigned max_multipath = 64;

/// A port's position in the configuration, counted from zero.
enum class PortId : std::uint16_t {};

/// Identifies a port's untagged interface, whose ID equals the PortId, or a VLAN. VLANs are
/// numbered after all the ports.
enum class InterfaceId : std::uint16_t {};

constexpr InterfaceId untagged(PortId port) { return static_cast<InterfaceId>(port); }

/// Identifies a routing table. Configured VRFs are numbered from one.
enum class VrfId : std::uint16_t {};

/// The table that holds the underlay routes and the local SIDs.
inline constexpr VrfId default_vrf{0};

/// The outgoing interface and the destination MAC address for a neighbor.
struct Adjacency {
  InterfaceId interface{};
  MacAddress mac;

  friend bool operator==(const Adjacency&, const Adjacency&) = default;
};

/// Identifies a route.
struct RouteKey {
  Prefix prefix;
  VrfId vrf = default_vrf;

  friend bool operator==(const RouteKey&, const RouteKey&) = default;
  friend std::strong_ordering operator<=>(const RouteKey& a, const RouteKey& b) {
    return a.vrf != b.vrf ? a.vrf <=> b.vrf : a.prefix <=> b.prefix;
  }

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const RouteKey& key) {
    return Hash::combine(std::move(hash), key.prefix.address,
                         static_cast<std::uint32_t>(key.vrf) << 8 | key.prefix.length);
  }
};

}  // namespace segue
