// Ethernet encapsulation, for the slow path and for probes.
#pragma once

#include "dataplane/packet/buffer.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

/// Prepends the Ethernet header and any VLAN tag to a packet. The next hop must be a neighbor.
inline Verdict add_link_header(rte_mbuf& packet, NextHop next_hop, std::uint16_t type,
                               const Context& context) {
  using namespace wire;
  const Interface& interface = context.interfaces[next_hop.interface()];
  if (interface.vlan != 0) {
    std::uint8_t* tag = grow_front(packet, vlan_tag_size);
    store_be16(tag, interface.vlan);
    store(tag + 2, std::exchange(type, type_vlan));
    ++context.counters.vlans[raw(next_hop.interface())].sent;
  }
  write_ethernet(grow_front(packet, ethernet_size), next_hop.mac_word(), interface.mac_word(),
                 type);
  return Verdict(interface.port);
}

}  // namespace segue::dataplane
