#include <algorithm>

#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

void admit(Burst& burst, PortId port, const Context& context) {
  const Interface& own = context.interfaces[untagged(port)];
  burst.interface.fill(untagged(port));
  burst.vrf.fill(own.vrf);
  burst.in_vrf = own.vrf != default_vrf ? burst.all() : 0;
  burst.outside = own.outside ? burst.all() : 0;
  burst.tagged = 0;
  if (context.interfaces.has_vlans(port))
    context.vector.untag(burst, context.interfaces.entrances(port), context.counters.vlans);
}

bool is_within(std::span<const Prefix> prefixes, const std::uint8_t* address) {
  const AddressBits bits = address_bits_of(address);
  return std::ranges::any_of(prefixes, [&](const Prefix& prefix) {
    return common_bits(prefix.address.value(), bits) >= prefix.length;
  });
}

void guard_edge(Burst& burst, const Domain& domain) {
  for_each_packet(burst.outside & burst.ipv6, [&](std::size_t i) {
    if (!is_within(domain.sid_space, burst.ip(i) + wire::ipv6_destination)) return;
    burst.ipv6 &= ~only(i);
    burst.target[i] = dropping_target(DropReason::domain_edge);
  });
}

PacketSet drop_intruders(Burst& burst, PacketSet packets, const Domain& domain) {
  PacketSet intruders = packets & burst.outside;
  for_each_bit(domain.trusted_sources.empty() ? 0 : packets, [&](std::size_t i) {
    if (!is_within(domain.trusted_sources, burst.ip(i) + wire::ipv6_source)) intruders |= only(i);
  });
  for_each_bit(intruders,
               [&](std::size_t i) { burst.target[i] = dropping_target(DropReason::domain_edge); });
  return intruders;
}

}  // namespace segue::dataplane
