#pragma once

#include <cstdint>

#include "lib/base/bytes.hpp"

namespace segue::dataplane {

/// Each has its own rate limit and queue on the way to the host. The most urgent comes first.
enum class HostClass : std::uint8_t {
  routing,     ///< IS-IS, OSPF, BGP, BFD, RIP, VRRP and the link's own control protocols.
  neighbor,    ///< ARP and neighbor discovery.
  too_big,     ///< ICMPv6 Packet Too Big.
  other,       ///< All else that is for this node.
  unresolved,  ///< Not for this node, but for a neighbor that the kernel is to find.
};

inline constexpr unsigned host_classes = 5;

/// Of an untagged frame that is for this node. It may be cut short anywhere.
HostClass classify(ByteView frame);

}  // namespace segue::dataplane
