#include "dataplane/pipeline/interfaces.hpp"

#include <bit>
#include <cstring>

#include "dataplane/packet/wire.hpp"
#include "dataplane/tables/objects/next_hop.hpp"

namespace segue::dataplane {

std::uint64_t Interface::mac_word() const {
  std::uint64_t word = 0;
  std::memcpy(&word, mac.octets.data(), sizeof mac);
  return word;
}

Interfaces::Interfaces(std::vector<Interface> all)
    : all_(std::move(all)), exits_(all_.size() + 1), first_of_(max_vrfs) {
  const auto entrance_of = [&](InterfaceId id, bool is_known) {
    const Interface& own = (*this)[id];
    return Entrance{raw(id) | std::uint32_t{raw(own.vrf)} << Entrance::vrf_shift |
                    (is_known ? 1U << Entrance::is_known_bit : 0) |
                    (own.outside ? 1U << Entrance::is_outside_bit : 0)};
  };
  for (std::size_t i = 0; i < all_.size(); ++i) {
    Interface& each = all_[i];
    const auto id = static_cast<InterfaceId>(i);
    if (each.vlan == 0) {
      each.port = static_cast<PortId>(i);
    } else {
      auto& by_tag = by_tag_.at(raw(each.port));
      by_tag.resize(vlan_ids, entrance_of(untagged(each.port), false));
      by_tag[0] = entrance_of(untagged(each.port), true);
      by_tag.at(each.vlan) = entrance_of(id, true);
    }
    const std::uint32_t verdict = std::bit_cast<std::uint16_t>(Verdict(each.port));
    exits_[NextHop::exit_of(id)] = {
        each.mac_word(),
        each.mtu | verdict << Exit::verdict_shift |
            (each.vlan != 0 ? 1U << Exit::is_tagged_bit : 0),
        wire::type_vlan | std::uint32_t{__builtin_bswap16(each.vlan)} << 16};
    auto& first = first_of_.at(raw(each.vrf));
    if (!first || (each.has_tap && !(*this)[*first].has_tap)) first = id;
  }
}

}  // namespace segue::dataplane
