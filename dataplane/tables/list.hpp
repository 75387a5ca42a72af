// A segment list is stored as the IPv6 header and SRH that H.Encaps pushes (RFC 8986, section 5.1).
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "dataplane/tables/arena.hpp"
#include "lib/net/address.hpp"
#include "lib/policy/terms.hpp"

namespace segue::dataplane {

/// The first cache line of a list; the rest of its SRH follows in the next ones. The six octets
/// that each packet overwrites (traffic class, flow label, length) hold the list's own facts.
struct alignas(cache_line) ListLine {
  Slot next_hop;
  std::uint16_t header_size;
  std::uint8_t next_header;
  std::uint8_t hop_limit;
  std::array<std::uint8_t, cache_line - 8> rest;
};

constexpr std::uint16_t encapsulation_size(std::size_t sids) {
  return static_cast<std::uint16_t>(40 + 8 + 16 * sids);
}

inline constexpr std::uint16_t largest_encapsulation = encapsulation_size(max_segments);

constexpr std::uint32_t list_lines(std::size_t header_size) {
  return static_cast<std::uint32_t>(divide_up(header_size, cache_line));
}

/// The fields of the outer header that are the same for all lists.
struct OuterHeader {
  IpAddress source;
  std::uint8_t hop_limit = 64;
};

/// `sids` are in travel order.
void build_list(std::span<const Sid> sids, Slot next_hop, const OuterHeader& outer, ListLine* list);

}  // namespace segue::dataplane
