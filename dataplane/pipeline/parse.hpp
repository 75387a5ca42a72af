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
void parse_each(Burst& burst, const Ingress& ingress, PacketSet packets);

void parse_plain(Burst& burst, const Ingress& ingress);

/// The vector parsers read the first 64 octets of each frame's buffer, even if the frame is
/// shorter.
void parse_avx2(Burst& burst, const Ingress& ingress);
void parse_avx512(Burst& burst, const Ingress& ingress);

}  // namespace segue::dataplane
