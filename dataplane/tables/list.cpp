#include "dataplane/tables/list.hpp"

#include <netinet/in.h>

#include <cstring>
#include <ranges>

namespace segue::dataplane {

void build_list(std::span<const Sid> sids, Slot next_hop, const OuterHeader& outer,
                ListLine* list) {
  constexpr std::uint8_t segment_routing_type = 4;
  const auto count = static_cast<std::uint8_t>(sids.size());
  const auto last = static_cast<std::uint8_t>(count - 1);

  Bytes header;
  header.reserve(encapsulation_size(count));
  Writer out(header);
  out.u32(0).u16(0).u8(IPPROTO_ROUTING).u8(outer.hop_limit);
  out.bytes(outer.source.octets).bytes(sids.front().octets);
  // RFC 8754, section 2. The next header depends on the packet, and entry 0 is the last segment.
  out.u8(0).u8(2 * count).u8(segment_routing_type).u8(last).u8(last).u8(0).u16(0);
  for (const Sid& sid : std::views::reverse(sids)) out.bytes(sid.octets);

  std::memcpy(list, header.data(), header.size());
  list->next_hop = next_hop;
  list->header_size = encapsulation_size(count);
}

}  // namespace segue::dataplane
