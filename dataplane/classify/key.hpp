// The packet fields that rules can match, laid out as DPDK's ACL library reads them: one single
// octet, and groups of four, in network order.
#pragma once

#include <netinet/in.h>

#include "dataplane/pipeline/burst.hpp"
#include "lib/classify/rule.hpp"

namespace segue::dataplane {

struct alignas(cache_line) Key {
  static constexpr std::uint8_t fragment = 0x40;

  bool is_fragment() const { return (marking & fragment) != 0; }

  /// Matches one rule without the ACL library, with the same result.
  bool matches(const Match& match, IpFamily family) const;

  std::array<std::uint8_t, 16> source;  ///< IPv4 sets only the first four octets of each address.
  std::array<std::uint8_t, 16> destination;
  std::array<std::uint8_t, 4> ports;  ///< Zeros if the packet has no readable ports.
  std::array<std::uint8_t, 2> vlan;
  std::uint8_t port;
  std::uint8_t marking;               ///< The DSCP, and the `fragment` bit.
  std::array<std::uint8_t, 12> macs;  ///< The destination MAC, then the source MAC.
  std::uint8_t protocol;              ///< The protocol after any extension headers.
  std::uint16_t transport;            ///< The transport header's offset in the IP packet.
};

static_assert(offsetof(Key, macs) % 4 == 0);

using Keys = std::array<Key, Burst::capacity>;

/// Fills in the keys of parsed packets. The VLAN, port, DSCP and MACs are set only if `whole` is
/// true. The `fragment` bit is always set for a fragment.
void read_keys(const Burst& burst, PacketSet packets, PortId port, bool whole, Keys& keys);

}  // namespace segue::dataplane
