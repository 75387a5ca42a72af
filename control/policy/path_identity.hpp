// The identity of a candidate path within its policy (RFC 9256, sections 2.3 to 2.6).
#pragma once

#include <cstdint>
#include <string_view>

#include "lib/net/address.hpp"

namespace segue::control {

/// The numbers are those of RFC 9857, section 8.4. Code that depends on the origin is a switch with
/// no default, so that a new origin does not compile until each such place handles it.
enum class ProtocolOrigin : std::uint8_t { bgp = 2, configuration = 3 };

constexpr std::string_view to_string(ProtocolOrigin origin) {
  switch (origin) {
    case ProtocolOrigin::bgp: return "bgp";
    case ProtocolOrigin::configuration: return "configuration";
  }
  __builtin_unreachable();
}

/// Whether a controller provisioned the path: the C flag of RFC 9857's path state TLV.
constexpr bool is_from_a_controller(ProtocolOrigin origin) {
  switch (origin) {
    case ProtocolOrigin::bgp: return true;
    case ProtocolOrigin::configuration: return false;
  }
  __builtin_unreachable();
}

/// Compares as the 160-bit number of RFC 9256, section 2.4, in which an IPv4 address is below any
/// routable IPv6 address.
struct Originator {
  std::uint32_t asn = 0;
  IpAddress address{IpFamily::ipv4};

  friend auto operator<=>(const Originator&, const Originator&) = default;
};

struct PathIdentity {
  ProtocolOrigin origin = ProtocolOrigin::configuration;
  Originator originator{};
  std::uint32_t discriminator = 0;

  friend auto operator<=>(const PathIdentity&, const PathIdentity&) = default;
};

}  // namespace segue::control
