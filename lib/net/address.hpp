// IP and MAC addresses, prefixes and SIDs, with their text forms.
#pragma once

#include <array>
#include <bit>
#include <compare>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "lib/base/bytes.hpp"

namespace segue {

enum class IpFamily : std::uint8_t { ipv4, ipv6 };

constexpr unsigned address_bits(IpFamily family) { return family == IpFamily::ipv4 ? 32 : 128; }

__extension__ using AddressBits = unsigned __int128;

/// Loads sixteen octets in network order as one integer. Assumes a little-endian machine.
inline AddressBits address_bits_of(const std::uint8_t* octets) {
  std::array<std::uint64_t, 2> halves{};
  std::memcpy(halves.data(), octets, sizeof halves);
  return AddressBits{__builtin_bswap64(halves[0])} << 64 | __builtin_bswap64(halves[1]);
}

inline std::array<std::uint8_t, 16> octets_of(AddressBits bits) {
  return std::bit_cast<std::array<std::uint8_t, 16>>(
      std::array{__builtin_bswap64(static_cast<std::uint64_t>(bits >> 64)),
                 __builtin_bswap64(static_cast<std::uint64_t>(bits))});
}

/// How many leading bits two addresses share.
inline unsigned common_bits(AddressBits a, AddressBits b) {
  const auto high = static_cast<std::uint64_t>((a ^ b) >> 64);
  return high != 0 ? std::countl_zero(high)
                   : 64 + std::countl_zero(static_cast<std::uint64_t>(a ^ b));
}

struct IpAddress {
  IpFamily family = IpFamily::ipv6;
  std::array<std::uint8_t, 16> octets{};  ///< IPv4 uses the first four; the rest stay zero.

  static std::optional<IpAddress> parse(std::string_view text);
  static IpAddress ipv4(std::uint32_t value);

  /// 192.0.0.8, the source of ICMP from a node that has no IPv4 address (RFC 7600, section 4.8).
  static IpAddress dummy_ipv4() { return ipv4(0xc0000008); }

  static IpAddress read(Reader& in, IpFamily family);

  unsigned bits() const { return address_bits(family); }
  ByteView bytes() const { return {octets.data(), bits() / 8}; }
  bool is_unspecified() const { return octets == decltype(octets){}; }
  bool is_multicast() const;
  bool is_link_local() const;
  bool is_routable() const { return !is_unspecified() && !is_multicast() && !is_link_local(); }

  /// Returns the IPv4 address if this address is IPv4-mapped (::ffff:0:0/96), and otherwise a copy.
  IpAddress unmapped() const;

  /// Returns the address as one integer. An IPv4 address occupies the top 32 bits.
  AddressBits value() const { return address_bits_of(octets.data()); }

  friend bool operator==(const IpAddress& a, const IpAddress& b) {
    return a.family == b.family && a.value() == b.value();
  }
  friend std::strong_ordering operator<=>(const IpAddress& a, const IpAddress& b) {
    return a.family != b.family ? a.family <=> b.family : a.value() <=> b.value();
  }

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const IpAddress& address) {
    const auto [first, second] = std::bit_cast<std::array<std::uint64_t, 2>>(address.octets);
    return Hash::combine(std::move(hash), first, second);
  }
};

/// An address, with the name of its link if it is link-local: fe80::2%core (RFC 4007, section 11).
struct ScopedAddress {
  IpAddress address{};
  std::string zone{};  ///< Empty if no link is named.

  static std::optional<ScopedAddress> parse(std::string_view text);
  friend auto operator<=>(const ScopedAddress&, const ScopedAddress&) = default;
};

/// Whether Linux needs to know the link in order to bind or connect to this address.
inline bool needs_a_zone(const IpAddress& address) {
  return address.family == IpFamily::ipv6 && address.is_link_local();
}

/// An IP prefix. In sorted order, a prefix comes just before all the prefixes that it contains.
struct Prefix {
  IpAddress address;  ///< No bit is set past `length`.
  std::uint8_t length = 0;

  /// Returns the prefix of `length` bits that contains `address`.
  static Prefix of(const IpAddress& address, unsigned length) {
    const AddressBits host_bits = length < 128 ? ~AddressBits{0} >> length : 0;
    return {{address.family, octets_of(address.value() & ~host_bits)},
            static_cast<std::uint8_t>(length)};
  }
  static Prefix host(const IpAddress& address) { return of(address, address.bits()); }

  bool contains(const IpAddress& other) const {
    return other.family == address.family && common_bits(address.value(), other.value()) >= length;
  }

  friend auto operator<=>(const Prefix&, const Prefix&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const Prefix& prefix) {
    return Hash::combine(std::move(hash), prefix.address, prefix.length);
  }
};

/// An address with the length of its subnet, as in 192.0.2.1/24.
struct InterfaceAddress {
  IpAddress address;
  std::uint8_t length = 0;

  static std::optional<InterfaceAddress> parse(std::string_view text);
  Prefix subnet() const { return Prefix::of(address, length); }

  friend auto operator<=>(const InterfaceAddress&, const InterfaceAddress&) = default;
};

/// An SRv6 segment identifier.
struct Sid {
  std::array<std::uint8_t, 16> octets{};

  IpAddress address() const { return {IpFamily::ipv6, octets}; }
  friend auto operator<=>(const Sid&, const Sid&) = default;
};

struct MacAddress {
  std::array<std::uint8_t, 6> octets{};

  /// Accepts 1, 2, 3 or 6 groups of digits, as in 02:00:5e:00:53:01, 2:0:5e:0:53:1,
  /// 02-00-5E-00-53-01, 0200.5e00.5301, 02005e-005301 and 02005e005301.
  static std::optional<MacAddress> parse(std::string_view text);
  bool is_unicast() const { return (octets[0] & 1) == 0 && octets != decltype(octets){}; }

  friend bool operator==(const MacAddress&, const MacAddress&) = default;
};

struct SocketAddress {
  IpAddress address;
  std::uint16_t port = 0;

  /// Accepts 192.0.2.1:179 and [2001:db8::1]:179.
  static std::optional<SocketAddress> parse(std::string_view text);
  friend bool operator==(const SocketAddress&, const SocketAddress&) = default;
};

/// A BGP Identifier. It is written like an IPv4 address.
enum class RouterId : std::uint32_t {};

std::string to_string(const IpAddress& address);
std::string to_string(const ScopedAddress& address);
std::string to_string(const Prefix& prefix);
std::string to_string(const InterfaceAddress& address);
std::string to_string(const Sid& sid);
std::string to_string(const MacAddress& mac);
std::string to_string(const SocketAddress& address);
std::string to_string(RouterId id);

}  // namespace segue
