#include "dataplane/srv6_endpoint/header_processing.hpp"

#include "dataplane/packet/buffer.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// This node implements no destination option, so the top two bits of an option's type say whether
/// to skip the option or drop the packet (RFC 8200, section 4.2).
Rejection check_options(const HeaderCursor& cursor) {
  constexpr std::uint8_t pad1 = 0;
  const std::uint8_t* header = cursor.header();
  const unsigned size = extension_size(header);
  for (unsigned at = 2; at < size; at += header[at] == pad1 ? 1 : 2 + header[at + 1]) {
    const unsigned action = header[at] >> 6;
    if (action != 0)
      return Rejection(DropReason::bad_header, action > 1 ? cursor.offset() + at : 0);
    if (header[at] != pad1 && (at + 2 > size || at + 2 + header[at + 1] > size)) {
      return Rejection(DropReason::bad_header);
    }
  }
  return {};
}

}  // namespace

void remove_header(HeaderCursor& cursor, Burst& burst, std::size_t i, unsigned size) {
  std::uint8_t* ip = burst.ip(i);
  ip[cursor.named_at()] = cursor.header()[0];
  burst.length[i] -= size;
  store_be16(ip + ipv6_payload_length, burst.length[i] - ipv6_size);
  cut_out(*burst.packets[i], ethernet_size + cursor.offset(), size);
  burst.reload(i);
  cursor.note_removal(burst.ip(i), size);
}

Rejection advance_to_active_header(HeaderCursor& cursor, Burst& burst, std::size_t i,
                                   bool remove_spent) {
  while (cursor.at_extension()) {
    const std::uint8_t* header = cursor.header();
    if (cursor.protocol() == IPPROTO_DSTOPTS) {
      if (auto rejection = check_options(cursor)) return rejection;
    } else if (cursor.protocol() == IPPROTO_ROUTING) {
      if (header[segments_left] != 0) return {};
      if (remove_spent && header[routing_type] == segment_routing) {
        remove_header(cursor, burst, i, extension_size(header));
        continue;
      }
    }
    cursor.step();
  }
  if (is_extension_header(cursor.protocol())) return Rejection(DropReason::truncated);
  return {};
}

}  // namespace segue::dataplane
