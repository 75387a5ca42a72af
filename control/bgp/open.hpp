#pragma once

#include <cstdint>

#include "control/bgp/message.hpp"

namespace segue::bgp {

/// An OPEN and its capabilities (RFC 4271, section 4.2; RFC 5492).
struct Open {
  std::uint32_t asn = 0;
  std::uint16_t hold_time = 0;
  RouterId router_id{};
  Families families{};
  bool four_octet_as = true;
  bool route_refresh = true;
  bool extended_message = true;
  Families extended_next_hops{};  ///< The IPv4 families in which it takes an IPv6 next hop.

  friend bool operator==(const Open&, const Open&) = default;
};

Bytes encode(const Open& open);
Checked<Open> decode_open(ByteView body);

/// The multiprotocol capabilities for these families.
Bytes encode_families(const Families& families);

/// What two OPENs agree on.
struct Session {
  static Session between(const Open& local, const Open& remote);

  bool is_external() const { return local_asn != remote_asn; }

  /// RFC 8950.
  bool takes_ipv6_next_hops(Family family) const {
    return (family != Family::ipv4_unicast && family != Family::ipv4_vpn) ||
           extended_next_hops.contains(family);
  }

  std::uint32_t local_asn = 0;
  std::uint32_t remote_asn = 0;
  RouterId local_id{};
  RouterId remote_id{};
  std::uint16_t hold_time = 0;
  Families families{};
  bool four_octet_as = true;
  Families extended_next_hops{};                        ///< That the peer takes.
  std::size_t largest_message = standard_message_size;  ///< That the peer takes.
};

}  // namespace segue::bgp
