#include "dataplane/pipeline/interfaces.hpp"

#include <cstring>

#include "dataplane/tables/objects/next_hop.hpp"

namespace segue::dataplane {

std::uint64_t Interface::mac_word() const {
  std::uint64_t word = 0;
  std::memcpy(&word, mac.octets.data(), sizeof mac);
  return word;
}

Interfaces::Interfaces(std::vector<Interface> all)
    : all_(std::move(all)), exits_(all_.size() + 1), first_of_(max_vrfs) {
  for (std::size_t i = 0; i < all_.size(); ++i) {
    Interface& each = all_[i];
    const auto id = static_cast<InterfaceId>(i);
    if (each.vlan == 0) {
      each.port = static_cast<PortId>(i);
    } else {
      auto& by_tag = by_tag_.at(raw(each.port));
      by_tag.resize(vlan_ids);
      by_tag[0] = untagged(each.port);
      by_tag.at(each.vlan) = id;
    }
    exits_[NextHop::exit_of(id)] = {each.mac_word(), each.vlan == 0 ? each.mtu : 0U,
                                    Verdict(each.port)};
    auto& first = first_of_.at(raw(each.vrf));
    if (!first || (each.has_tap && !(*this)[*first].has_tap)) first = id;
  }
}

}  // namespace segue::dataplane
