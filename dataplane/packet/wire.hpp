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

// As loaded from the frame, that is, with their octets swapped.
inline constexpr std::uint16_t type_ipv4 = 0x0008;
inline constexpr std::uint16_t type_ipv6 = 0xdd86;

inline constexpr unsigned ipv4_size = 20;
inline constexpr unsigned ipv4_length = 2;
inline constexpr unsigned ipv4_fragment = 6;
inline constexpr unsigned ipv4_ttl = 8;
inline constexpr unsigned ipv4_protocol = 9;
inline constexpr unsigned ipv4_checksum = 10;
inline constexpr unsigned ipv4_source = 12;
inline constexpr unsigned ipv4_destination = 16;

inline constexpr unsigned ipv6_size = 40;
inline constexpr unsigned ipv6_payload_length = 4;
inline constexpr unsigned ipv6_next_header = 6;
inline constexpr unsigned ipv6_hop_limit = 7;
inline constexpr unsigned ipv6_source = 8;
inline constexpr unsigned ipv6_destination = 24;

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

}  // namespace segue::dataplane::wire
