// Offsets in the headers that the packet path reads and writes, and unaligned access to them.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

namespace segue::dataplane::wire {

static_assert(std::endian::native == std::endian::little);

inline constexpr unsigned ethernet_size = 14;
inline constexpr unsigned ethernet_source = 6;
inline constexpr unsigned ethernet_type = 12;

// EtherTypes as a little-endian load reads them, that is, with their octets swapped.
inline constexpr std::uint16_t type_ipv4 = 0x0008;
inline constexpr std::uint16_t type_ipv6 = 0xdd86;
inline constexpr std::uint16_t type_vlan = 0x0081;

inline constexpr unsigned vlan_tag_size = 4;
inline constexpr unsigned vlan_id_mask = 0x0fff;
inline constexpr unsigned vlan_priority_shift = 13;

inline constexpr unsigned ipv4_size = 20;
inline constexpr unsigned ipv4_length = 2;
inline constexpr unsigned ipv4_fragment = 6;
inline constexpr unsigned ipv4_ttl = 8;
inline constexpr unsigned ipv4_protocol = 9;
inline constexpr unsigned ipv4_checksum = 10;
inline constexpr unsigned ipv4_source = 12;
inline constexpr unsigned ipv4_destination = 16;

inline constexpr std::uint16_t dont_fragment = 0x4000;
inline constexpr std::uint16_t more_fragments = 0x2000;
inline constexpr std::uint16_t fragment_offset = 0x1fff;

inline constexpr unsigned ipv6_size = 40;
inline constexpr unsigned ipv6_payload_length = 4;
inline constexpr unsigned ipv6_next_header = 6;
inline constexpr unsigned ipv6_hop_limit = 7;
inline constexpr unsigned ipv6_source = 8;
inline constexpr unsigned ipv6_destination = 24;

inline constexpr unsigned extension_length = 1;
inline constexpr unsigned routing_type = 2;
inline constexpr unsigned segments_left = 3;
inline constexpr unsigned srh_last_entry = 4;
inline constexpr unsigned srh_segments = 8;
inline constexpr std::uint8_t segment_routing = 4;  ///< The SRH's routing type.

inline constexpr unsigned fragment_header_size = 8;
inline constexpr unsigned icmp_size = 8;
inline constexpr unsigned ports_size = 4;

template <typename T>
[[gnu::always_inline]] inline T load(const std::uint8_t* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <typename T>
[[gnu::always_inline]] inline void store(std::uint8_t* to, T value) {
  std::memcpy(to, &value, sizeof value);
}

[[gnu::always_inline]] inline std::uint16_t load_be16(const std::uint8_t* from) {
  return __builtin_bswap16(load<std::uint16_t>(from));
}

[[gnu::always_inline]] inline void store_be16(std::uint8_t* to, unsigned value) {
  store(to, __builtin_bswap16(static_cast<std::uint16_t>(value)));
}

inline unsigned ipv4_header_size(const std::uint8_t* ip) { return (ip[0] & 0x0fU) * 4; }

inline unsigned extension_size(const std::uint8_t* header) {
  return 8 * (header[extension_length] + 1U);
}

[[gnu::always_inline]] inline void decrement_hop_limit(std::uint8_t* ip, bool is_ipv4) {
  if (is_ipv4) {
    // The incremental update of RFC 1624. In a little-endian load, the TTL is the low octet.
    const std::uint32_t checksum = load<std::uint16_t>(ip + ipv4_checksum) + 1U;
    store(ip + ipv4_checksum, static_cast<std::uint16_t>(checksum + (checksum >= 0xffff ? 1 : 0)));
    --ip[ipv4_ttl];
  } else {
    --ip[ipv6_hop_limit];
  }
}

/// The two places may overlap.
[[gnu::always_inline]] inline void copy_mac_addresses(std::uint8_t* to, const std::uint8_t* from) {
  const auto front = load<std::uint64_t>(from);
  const auto back = load<std::uint32_t>(from + sizeof front);
  store(to, front);
  store(to + sizeof front, back);
}

/// Each MAC address is in the low six octets of its word.
[[gnu::always_inline]] inline void write_ethernet(std::uint8_t* frame, std::uint64_t destination,
                                                  std::uint64_t source, std::uint16_t type) {
  store(frame, destination);
  store(frame + ethernet_source, source | std::uint64_t{type} << 48);
}

}  // namespace segue::dataplane::wire
