// Operations on mbufs, which may be chained. New mbufs come from the given packet's pool.
#pragma once

#include <rte_mbuf_core.h>

#include <cstdint>

namespace segue::dataplane {

inline std::uint8_t* start_of(const rte_mbuf& packet) {
  return static_cast<std::uint8_t*>(packet.buf_addr) + packet.data_off;
}

/// The mbuf must have `octets` of headroom. Returns the new start.
inline std::uint8_t* grow_front(rte_mbuf& packet, unsigned octets) {
  packet.data_off = static_cast<std::uint16_t>(packet.data_off - octets);
  packet.data_len = static_cast<std::uint16_t>(packet.data_len + octets);
  packet.pkt_len += octets;
  return start_of(packet);
}

/// The first mbuf must hold at least `octets`. Returns the new start.
inline std::uint8_t* shrink_front(rte_mbuf& packet, unsigned octets) {
  packet.data_off = static_cast<std::uint16_t>(packet.data_off + octets);
  packet.data_len = static_cast<std::uint16_t>(packet.data_len - octets);
  packet.pkt_len -= octets;
  return start_of(packet);
}

/// Removes `size` octets at `offset` of the first mbuf, by moving the octets before them.
void cut_out(rte_mbuf& packet, unsigned offset, unsigned size);

/// Fills the first mbuf from the later ones. A frame that fits in it is then no longer chained.
void pull_up(rte_mbuf& packet);

/// Cuts the packet down to `size`, if it is longer.
void trim(rte_mbuf& packet, std::uint32_t size);

/// Makes `headroom` octets of headroom by moving the data towards the end of its buffer. Data that
/// no longer fits goes into a new mbuf. Returns false if that fails.
bool make_headroom(rte_mbuf& packet, unsigned headroom);

/// Returns how many octets an mbuf from allocate() can hold.
unsigned new_mbuf_capacity(const rte_mbuf& packet);

/// Returns an mbuf of `size` uninitialized octets from the packet's pool, or null.
rte_mbuf* allocate(const rte_mbuf& packet, unsigned size);

/// Copies the packet into one mbuf of `pool`. Returns null if the pool is empty or its mbufs are
/// too small.
rte_mbuf* copy_into_one(const rte_mbuf& packet, rte_mempool& pool);

/// Copies `size` octets from `offset`. The packet must be long enough.
void copy_out(const rte_mbuf& packet, std::uint32_t offset, std::uint32_t size, std::uint8_t* to);

}  // namespace segue::dataplane
