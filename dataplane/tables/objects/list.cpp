#include "dataplane/tables/objects/list.hpp"

#include <algorithm>

namespace segue::dataplane {

static_assert(offsetof(ListLine, container) + sizeof(SidExtent) <= sizeof(Sid));

void build_list(const ring::AddList& command, Slot next_hop, ListLine* list) {
  const std::span sids = command.sids;
  *list = {.next_hop = next_hop,
           .shape = {sids.size(), command.is_igp_path, command.container != SidExtent{}},
           .container = command.container};
  std::ranges::reverse_copy(sids,
                            reinterpret_cast<Sid*>(list + list_lines(sids.size())) - sids.size());
}

}  // namespace segue::dataplane
