// What tells the candidate paths of one policy apart (RFC 9256, sections 2.3 to 2.6).
#pragma once

#include <cstdint>
#include <string_view>

#include "lib/net/address.hpp"

namespace segue::control {

/// The numbers are those of RFC 9857, section 8.4.
enum class ProtocolOrigin : std::uint8_t { bgp = 2, configuration = 3 };

constexpr std::string_view to_string(ProtocolOrigin origin) {
  return origin == ProtocolOrigin::bgp ? "bgp" : "configuration";
}

/// Compares as the 160-bit number of section 2.4, where an IPv4 address is below any routable
/// IPv6 one.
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
