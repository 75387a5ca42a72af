// Sorts frames punted to the host into classes, so that a flood in one class cannot starve another.
#pragma once

#include <cstdint>

#include "lib/base/bytes.hpp"

namespace segue::dataplane {

/// Each class has its own rate limit and queue toward the host. The highest priority comes first.
enum class HostClass : std::uint8_t {
  routing,     ///< IS-IS, OSPF, BGP, BFD, RIP, VRRP, LLDP and slow protocols such as LACP.
  neighbor,    ///< ARP and neighbor discovery.
  too_big,     ///< ICMPv6 Packet Too Big.
  other,       ///< Everything else addressed to this node.
  unresolved,  ///< Transit packets whose neighbor the kernel must resolve.
};

inline constexpr unsigned host_classes = 5;

/// Returns the class of an untagged frame addressed to this node. The frame may be truncated.
HostClass classify(ByteView frame);

}  // namespace segue::dataplane
