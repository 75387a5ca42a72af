// A segment list is stored as the IPv6 header and SRH that H.Encaps or H.Encaps.Red pushes
// (RFC 8986, section 5).
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "dataplane/packet/tunnel.hpp"
#include "dataplane/tables/memory/arena.hpp"
#include "lib/policy/terms.hpp"
#include "lib/srv6/behavior.hpp"

namespace segue::dataplane {

/// The first cache line of a list. The rest of the SRH follows in the next lines. The header fields
/// that are overwritten for each packet (traffic class, flow label, payload length and the SRH's
/// next header) are used to store `next_hop`, `path_mtu` and `is_igp_path`.
struct alignas(cache_line) ListLine {
  static constexpr std::uint16_t unlimited = 0xffff;

  unsigned header_size() const { return static_cast<unsigned>(48 + 8 * srh_length); }
  bool has_srh() const { return srh_length >= 0; }

  /// The SIDs after the first, in the SRH's order: the last segment comes first.
  std::span<const Sid> later_sids() const { return {&last_sid, segments_left}; }
  const Sid& final_sid() const { return segments_left != 0 ? last_sid : first_sid; }

  Slot next_hop;
  std::uint16_t path_mtu;  ///< The limit on the outer packet, learned from ICMP Packet Too Big.
  std::uint8_t next_header;
  std::uint8_t hop_limit;
  std::array<std::uint8_t, 16> source;
  Sid first_sid;

  bool is_igp_path;
  std::int8_t srh_length;  ///< Hdr Ext Len: in units of 8 octets, less one. -1 if there is no SRH.
  std::uint8_t routing_type;
  std::uint8_t segments_left;
  std::array<std::uint8_t, 4> last_entry_flags_and_tag;
  Sid last_sid;
};
static_assert(sizeof(ListLine) == cache_line);

/// The size of the headers for the longest list followed by a service SID.
inline constexpr std::uint16_t largest_encapsulation = encapsulation_size(max_segments + 1);

constexpr std::uint32_t list_lines(std::size_t header_size) {
  return static_cast<std::uint32_t>(divide_up(header_size, cache_line));
}

/// `sids` are in the order in which a packet visits them.
void build_list(std::span<const Sid> sids, Slot next_hop, const OuterHeader& outer, ListLine* list);

}  // namespace segue::dataplane
