// ICMP errors (RFC 792, RFC 1191, RFC 1812 section 4.3, RFC 4443).
#pragma once

#include <cstdint>
#include <optional>

#include "dataplane/pipeline/burst.hpp"
#include "dataplane/tables/tables.hpp"

namespace segue::dataplane {

inline constexpr std::uint8_t packet_too_big = 2;  ///< The ICMPv6 type.

struct IcmpError {
  std::uint8_t type;
  std::uint8_t code;
  std::uint32_t detail;
};

/// What the sender of a packet that is dropped for `reason` is to be told, if anything. Nothing
/// answers an ICMP error or a later fragment; and no multicast or broadcast gets past the parser.
std::optional<IcmpError> error_for(const Burst& burst, unsigned i, DropReason reason);

/// The error as a frame to `mac`, ready to be routed; or null if there is no buffer.
rte_mbuf* make_error(const Burst& burst, unsigned i, const IcmpError& error,
                     const OwnAddresses& from, std::uint64_t mac);

/// Whether an IPv6 packet is a Packet Too Big, with no extension header.
bool is_packet_too_big(ByteView packet);

}  // namespace segue::dataplane
