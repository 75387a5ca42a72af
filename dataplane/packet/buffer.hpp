// Work on mbufs, which may be chained. New ones come from the pool of the packet in hand.
#pragma once

#include <rte_mbuf_core.h>

#include <cstdint>

namespace segue::dataplane {

inline std::uint8_t* start_of(const rte_mbuf& packet) {
  return static_cast<std::uint8_t*>(packet.buf_addr) + packet.data_off;
}

/// There must be that much headroom. Returns the new start.
inline std::uint8_t* grow_front(rte_mbuf& packet, unsigned octets) {
  packet.data_off = static_cast<std::uint16_t>(packet.data_off - octets);
  packet.data_len = static_cast<std::uint16_t>(packet.data_len + octets);
  packet.pkt_len += octets;
  return start_of(packet);
}

/// The first mbuf must have that many. Returns the new start.
inline std::uint8_t* shrink_front(rte_mbuf& packet, unsigned octets) {
  packet.data_off = static_cast<std::uint16_t>(packet.data_off + octets);
  packet.data_len = static_cast<std::uint16_t>(packet.data_len - octets);
  packet.pkt_len -= octets;
  return start_of(packet);
}

/// Removes `size` octets at `offset` of the first mbuf, by moving up those before them.
void cut_out(rte_mbuf& packet, unsigned offset, unsigned size);

/// Fills the first mbuf from those after it. A frame that fits in it is then no chain.
void pull_up(rte_mbuf& packet);

/// Cuts the packet down to `size`, if it is longer.
void trim(rte_mbuf& packet, std::uint32_t size);

/// Moves the data towards the end of its buffer, and what no longer fits into another. False if
/// none can be had.
bool make_headroom(rte_mbuf& packet, unsigned headroom);

/// How many octets an mbuf from allocate() holds.
unsigned room_beside(const rte_mbuf& packet);

/// An mbuf of `size` unset octets from the packet's pool; or null.
rte_mbuf* allocate(const rte_mbuf& packet, unsigned size);

/// A copy of the packet in one mbuf of `pool`. Null if the pool is empty, or its mbufs are too
/// small.
rte_mbuf* copy_into_one(const rte_mbuf& packet, rte_mempool& pool);

/// The packet must have those octets.
void copy_out(const rte_mbuf& packet, std::uint32_t offset, std::uint32_t size, std::uint8_t* to);

}  // namespace segue::dataplane
