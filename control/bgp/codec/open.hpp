#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "control/bgp/codec/message.hpp"

namespace segue::bgp {

/// The two capabilities of graceful restart (RFC 4724, RFC 8538, RFC 9494).
struct Restart {
  struct LongLived {
    bool forwards = false;
    std::uint32_t seconds = 0;

    friend bool operator==(const LongLived&, const LongLived&) = default;
  };

  /// A peer that names no family only helps others to restart (RFC 4724, section 3).
  bool names_a_family() const { return !forwards.empty() || !long_lived.empty(); }

  bool is_restarting = false;
  bool survives_notifications = false;
  std::uint16_t seconds = 0;
  std::map<Family, bool>
      forwards{};  ///< The families to keep, and whether each has kept forwarding.
  std::map<Family, LongLived> long_lived{};

  friend bool operator==(const Restart&, const Restart&) = default;
};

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
  std::optional<Restart> restart{};
  Families receives_paths{};  ///< The families in which it can take ADD-PATH (RFC 7911).
  Families sends_paths{};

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
  bool route_refresh = false;                           ///< The peer answers one.
  std::optional<Restart> restart{};  ///< The peer's, as far as both sides offer it.
  Families add_path{};  ///< In these families, what the peer sends has path identifiers.
};

}  // namespace segue::bgp
