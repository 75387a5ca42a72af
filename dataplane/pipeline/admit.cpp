#include <algorithm>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// A frame of an unknown VLAN keeps its tag, so the parser rejects it as not IP.
void untag(Burst& burst, unsigned i, PortId port, const Context& context) {
  rte_mbuf& packet = *burst.packets[i];
  const std::uint8_t* frame = burst.frame[i];
  if (packet.data_len < ethernet_size + vlan_tag_size ||
      wire::load<std::uint16_t>(frame + ethernet_type) != type_vlan) {
    return;
  }
  const auto id =
      context.interfaces.find_vlan(port, burst.tag[i] = load_be16(frame + ethernet_size));
  if (!id) return;
  burst.tagged |= only(i);
  const auto addresses = wire::load<std::array<std::uint8_t, ethernet_type>>(frame);
  store(burst.frame[i] = shrink_front(packet, vlan_tag_size), addresses);
  if (burst.frame_size[i] != 0) burst.frame_size[i] -= vlan_tag_size;

  const Interface& vlan = context.interfaces[*id];
  burst.interface[i] = *id;
  burst.set_vrf(i, vlan.vrf);
  burst.outside = vlan.outside ? burst.outside | only(i) : burst.outside & ~only(i);
  ++context.counters.vlans[raw(*id)].received;
}

}  // namespace

void admit(Burst& burst, PortId port, const Context& context) {
  const Interface& own = context.interfaces[untagged(port)];
  burst.interface.fill(untagged(port));
  burst.vrf.fill(own.vrf);
  burst.in_vrf = own.vrf != default_vrf ? burst.all() : 0;
  burst.outside = own.outside ? burst.all() : 0;
  burst.tagged = 0;
  if (!context.interfaces.has_vlans(port)) return;
  for (unsigned i = 0; i < burst.count; ++i) untag(burst, i, port, context);
}

bool is_within(std::span<const Prefix> prefixes, const std::uint8_t* address) {
  const AddressBits bits = address_bits_of(address);
  return std::ranges::any_of(prefixes, [&](const Prefix& prefix) {
    return common_bits(prefix.address.value(), bits) >= prefix.length;
  });
}

void guard_edge(Burst& burst, const Domain& domain) {
  for_each_packet(burst.outside & burst.ipv6, [&](unsigned i) {
    if (!is_within(domain.sid_space, burst.ip(i) + ipv6_destination)) return;
    burst.ipv6 &= ~only(i);
    burst.target[i] = dropping_target(DropReason::domain_edge);
  });
}

}  // namespace segue::dataplane
