// The engine reads VLAN tags from the frame. A tag that a device has stripped into the mbuf must be
// put back, or the frame would be treated as untagged and enter the wrong VRF.
#pragma once

#include <rte_mbuf_core.h>

#include <bit>
#include <cstring>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/wire.hpp"

namespace segue::dataplane {

/// Puts stripped tags back into the frame. Returns false if there is no headroom for them.
inline bool restore_tags(rte_mbuf& packet) {
  using namespace wire;
  constexpr std::uint64_t stripped = RTE_MBUF_F_RX_VLAN_STRIPPED | RTE_MBUF_F_RX_QINQ_STRIPPED;
  constexpr std::uint16_t type_service_vlan = 0xa888;  // 0x88a8, with its octets swapped.
  // A frame too short for its MAC addresses is left unchanged, for the parser to drop.
  if ((packet.ol_flags & stripped) == 0 || packet.pkt_len < ethernet_type) [[likely]]
    return true;
  const unsigned size = std::popcount(packet.ol_flags & stripped) * vlan_tag_size;
  if (packet.data_len < ethernet_type) pull_up(packet);
  if (!make_headroom(packet, size)) return false;
  const auto insert = [&](std::uint16_t type, std::uint16_t control) {
    std::uint8_t* frame = grow_front(packet, vlan_tag_size);
    std::memmove(frame, frame + vlan_tag_size, ethernet_type);
    store(frame + ethernet_type, type);
    store_be16(frame + ethernet_size, control);
  };
  if ((packet.ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) != 0) insert(type_vlan, packet.vlan_tci);
  if ((packet.ol_flags & RTE_MBUF_F_RX_QINQ_STRIPPED) != 0)
    insert(type_service_vlan, packet.vlan_tci_outer);
  packet.ol_flags &= ~stripped;
  return true;
}

}  // namespace segue::dataplane
