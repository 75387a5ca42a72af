// Fragmentation. The packet starts at its IP header and has no padding, and is left as it is. Each
// fragment is a single mbuf that starts at its own IP header.
#pragma once

#include <cstdint>
#include <span>

struct rte_mbuf;

namespace segue::dataplane {

/// Each of these fills the front of `out`, and returns that part: nothing, if it is too short or
/// buffers are. Each IPv4 fragment gets that much `headroom` at least.
std::span<rte_mbuf*> fragment_ipv4(rte_mbuf& packet, unsigned mtu, unsigned headroom,
                                   std::span<rte_mbuf*> out);

/// For an IPv6 packet that this node has encapsulated. Each fragment repeats the `headers` octets
/// of the IPv6 header and any SRH (RFC 8200, section 4.5).
std::span<rte_mbuf*> fragment_tunnel(const rte_mbuf& packet, unsigned headers, unsigned mtu,
                                     std::uint32_t identification, std::span<rte_mbuf*> out);

}  // namespace segue::dataplane
