// The parse stage checks each frame as a router must (RFC 1812, section 5.2.2; RFC 8200), and
// records its length, DSCP and flow hash.
#pragma once

#include <cstdint>

#include "dataplane/pipeline/burst.hpp"

namespace segue::dataplane {

struct Ingress {
  std::uint64_t mac;  ///< The port's MAC address, in the low six octets.
  std::uint32_t hash_seed;
};

/// Multicast, link-local, unspecified or loopback (RFC 4291, section 2.5).
[[gnu::always_inline]] inline bool is_martian_ipv6(const std::uint8_t* address) {
  return address[0] == 0xff || (address[0] == 0xfe && (address[1] & 0xc0) == 0x80) ||
         (address[0] == 0 && address_bits_of(address) <= 1);
}

/// Parses the given packets one by one. This is the reference parser: the vector parsers accept
/// only common, valid packets, and pass the rest to it.
void parse_plain(Burst& burst, const Ingress& ingress, PacketSet packets);

/// The vector parsers read this many octets from the start of every frame of the burst, even if the
/// frame is shorter. The engine's callers guarantee 64, which leaves room for a VLAN tag.
inline constexpr unsigned parser_reach = 58;

}  // namespace segue::dataplane
