// The OPEN message, its capabilities, and the session parameters that two OPENs negotiate.
#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "control/bgp/codec/message.hpp"

namespace segue::bgp {

/// The Graceful Restart and Long-Lived Graceful Restart capabilities (RFC 4724, RFC 8538, RFC
/// 9494).
struct Restart {
  struct LongLived {
    bool forwards = false;
    std::uint32_t seconds = 0;

    friend bool operator==(const LongLived&, const LongLived&) = default;
  };

  /// A peer that lists no family acts only as a restart helper (RFC 4724, section 3).
  bool lists_a_family() const { return !forwards.empty() || !long_lived.empty(); }

  bool is_restarting = false;
  bool survives_notifications = false;
  std::uint16_t seconds = 0;
  /// The families whose routes the helper should retain, each with its Forwarding State bit.
  std::map<Family, bool> forwards{};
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
  Families extended_next_hops{};  ///< The IPv4 families that may have an IPv6 next hop.
  std::optional<Restart> restart{};
  Families receives_paths{};  ///< The families in which the sender can receive ADD-PATH (RFC 7911).
  Families sends_paths{};

  friend bool operator==(const Open&, const Open&) = default;
};

Bytes encode(const Open& open);
Checked<Open> decode_open(ByteView body);

/// Encodes one Multiprotocol capability for each family.
Bytes encode_families(const Families& families);

/// The session parameters negotiated by the two OPEN messages.
struct Session {
  static Session between(const Open& local, const Open& remote);

  bool is_external() const { return local_asn != remote_asn; }

  /// An IPv6 next hop on an IPv4 route requires the Extended Next Hop capability (RFC 8950).
  bool accepts_ipv6_next_hops(Family family) const {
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
  Families extended_next_hops{};                        ///< As advertised by the peer.
  std::size_t largest_message = standard_message_size;  ///< The peer's limit, in octets.
  bool route_refresh = false;                           ///< The peer supports ROUTE-REFRESH.
  /// The peer's restart capabilities, limited to the features that both sides advertise.
  std::optional<Restart> restart{};
  Families add_path{};  ///< The families in which the peer sends ADD-PATH identifiers.
};

}  // namespace segue::bgp
