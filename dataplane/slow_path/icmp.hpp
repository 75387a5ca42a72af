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

/// Returns the ICMP error for a packet that is dropped for `reason`, or nullopt if none is due. No
/// error is sent about an ICMP error or a non-first IPv4 fragment. Multicast and broadcast need no
/// check here, because the parser rejects them.
std::optional<IcmpError> error_for(const Burst& burst, std::size_t i, DropReason reason);

/// Builds the error as a frame to `mac`, ready to be routed. Returns null if there is no buffer.
rte_mbuf* make_error(const Burst& burst, std::size_t i, const IcmpError& error,
                     const OwnAddresses& from, std::uint64_t mac);

/// Whether an IPv6 packet is an ICMPv6 Packet Too Big with no extension header.
bool is_packet_too_big(ByteView packet);

}  // namespace segue::dataplane
