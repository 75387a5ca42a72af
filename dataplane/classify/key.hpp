// The fields that rules ask about, laid out as the ACL library reads them: one octet, and then
// groups of four, in network order.
#pragma once

#include <netinet/in.h>

#include "dataplane/pipeline/burst.hpp"
#include "lib/classify/rule.hpp"

namespace segue::dataplane {

struct alignas(cache_line) Key {
  static constexpr std::uint8_t fragment = 0x40;

  bool is_fragment() const { return (marking & fragment) != 0; }

  /// The plain counterpart of the ACL.
  bool matches(const Match& match, IpFamily family) const;

  std::array<std::uint8_t, 16> source;  ///< IPv4 sets only the first four, here and in the next.
  std::array<std::uint8_t, 16> destination;
  std::array<std::uint8_t, 4> ports;  ///< Zeros if there are none to read.
  std::array<std::uint8_t, 2> vlan;
  std::uint8_t port;
  std::uint8_t marking;               ///< The DSCP, and `fragment`.
  std::array<std::uint8_t, 12> macs;  ///< The destination first.
  std::uint8_t protocol;              ///< After any extension headers.
  std::uint16_t transport;            ///< Where its header is in the IP packet.
};

static_assert(offsetof(Key, macs) % 4 == 0);

using Keys = std::array<Key, Burst::capacity>;

/// For parsed packets. The VLAN, the port, the marking and the MACs are set only if `whole`; but a
/// fragment is always marked.
void read_keys(const Burst& burst, PacketSet packets, PortId port, bool whole, Keys& keys);

}  // namespace segue::dataplane
