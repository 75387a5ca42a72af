#include "dataplane/tables/objects/list.hpp"

#include <algorithm>

namespace segue::dataplane {

void build_list(std::span<const Sid> sids, Slot next_hop, const OuterHeader& outer,
                ListLine* list) {
  std::array<Sid, max_segments> later;
  std::ranges::reverse_copy(sids.subspan(1), later.begin());
  const Tunnel tunnel{sids.data(), {later.data(), sids.size() - 1}, nullptr, outer.mode};
  *list = {};
  list->srh_length = -1;
  tunnel.write(reinterpret_cast<std::uint8_t*>(list), outer, {});
  list->next_hop = next_hop;
  list->path_mtu = ListLine::unlimited;
}

}  // namespace segue::dataplane
