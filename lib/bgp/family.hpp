// The BGP address families. The configuration names them, and the BGP speaker negotiates them.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <string_view>

#include "lib/base/utility.hpp"
#include "lib/net/address.hpp"

namespace segue {

enum class Family : std::uint8_t {
  ipv4_unicast,
  ipv6_unicast,
  ipv4_sr_policy,
  ipv6_sr_policy,
  ipv4_vpn,
  ipv6_vpn,
  link_state
};

using Families = std::set<Family>;

inline constexpr std::uint8_t safi_unicast = 1;
inline constexpr std::uint8_t safi_link_state = 71;
inline constexpr std::uint8_t safi_sr_policy = 73;
inline constexpr std::uint8_t safi_vpn = 128;

struct FamilyInfo {
  Family family;
  std::string_view name;
  std::uint16_t afi;
  std::uint8_t safi;
  IpFamily addresses;
};

inline constexpr std::array<FamilyInfo, 7> known_families{{
    {Family::ipv4_unicast, "ipv4-unicast", 1, safi_unicast, IpFamily::ipv4},
    {Family::ipv6_unicast, "ipv6-unicast", 2, safi_unicast, IpFamily::ipv6},
    {Family::ipv4_sr_policy, "ipv4-sr-policy", 1, safi_sr_policy, IpFamily::ipv4},
    {Family::ipv6_sr_policy, "ipv6-sr-policy", 2, safi_sr_policy, IpFamily::ipv6},
    {Family::ipv4_vpn, "ipv4-vpn", 1, safi_vpn, IpFamily::ipv4},
    {Family::ipv6_vpn, "ipv6-vpn", 2, safi_vpn, IpFamily::ipv6},
    {Family::link_state, "link-state", 16388, safi_link_state, IpFamily::ipv6},
}};

constexpr const FamilyInfo& info(Family family) { return known_families[raw(family)]; }
constexpr std::string_view to_string(Family family) { return info(family).name; }

constexpr std::optional<Family> find_family(std::uint16_t afi, std::uint8_t safi) {
  for (const FamilyInfo& known : known_families) {
    if (known.afi == afi && known.safi == safi) return known.family;
  }
  return std::nullopt;
}

constexpr Family unicast_family(IpFamily addresses) {
  return addresses == IpFamily::ipv4 ? Family::ipv4_unicast : Family::ipv6_unicast;
}

constexpr Family vpn_family(IpFamily addresses) {
  return addresses == IpFamily::ipv4 ? Family::ipv4_vpn : Family::ipv6_vpn;
}

constexpr Family sr_policy_family(IpFamily addresses) {
  return addresses == IpFamily::ipv4 ? Family::ipv4_sr_policy : Family::ipv6_sr_policy;
}

}  // namespace segue
