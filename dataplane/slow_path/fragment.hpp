// Fragmentation. The packet must start at its IP header and have no padding, and is not changed.
// Each fragment is a single mbuf that starts at its own IP header.
//
// Both functions fill the front of `out` and return that part. They return an empty span if `out`
// is too short or buffers run out.
#pragma once

#include <cstdint>
#include <span>

struct rte_mbuf;

namespace segue::dataplane {

/// Each fragment gets at least `headroom` octets of headroom.
std::span<rte_mbuf*> fragment_ipv4(rte_mbuf& packet, unsigned mtu, unsigned headroom,
                                   std::span<rte_mbuf*> out);

/// For an IPv6 packet that this node has encapsulated. Each fragment repeats the `headers` octets
/// of the IPv6 header and any SRH (RFC 8200, section 4.5).
std::span<rte_mbuf*> fragment_tunnel(const rte_mbuf& packet, unsigned headers, unsigned mtu,
                                     std::uint32_t identification, std::span<rte_mbuf*> out);

}  // namespace segue::dataplane
