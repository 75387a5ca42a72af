// Parsers for single values. Each error completes the sentence "expected ...".
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string>

#include "lib/base/result.hpp"
#include "lib/bgp/family.hpp"
#include "lib/config/reader/document.hpp"
#include "lib/net/address.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue::config::parse {

Result<std::int64_t> integer(const Value& value, std::int64_t least, std::int64_t most);

/// A parser for integers from `least` to `most`, which it converts to T.
template <typename T>
constexpr auto number(std::int64_t least, std::int64_t most) {
  return [=](const Value& value) {
    return integer(value, least, most).map([](std::int64_t found) {
      return static_cast<T>(found);
    });
  };
}

inline constexpr std::int64_t max_u32 = std::numeric_limits<std::uint32_t>::max();
inline constexpr auto u32 = number<std::uint32_t>(0, max_u32);
inline constexpr auto asn = number<std::uint32_t>(1, max_u32);
inline constexpr auto color = number<Color>(1, max_u32);
inline constexpr auto octet = number<std::uint8_t>(0, 255);
inline constexpr auto weight = number<Weight>(0, max_u32);
inline constexpr auto forwarding_class = number<ForwardingClass>(0, forwarding_classes - 1);

Result<std::size_t> word(const Value& value, std::span<const std::string_view> words);

/// A parser for one of `words`, which name the values of Enum in order.
template <typename Enum>
constexpr auto one_of(std::span<const std::string_view> words) {
  return [=](const Value& value) {
    return word(value, words).map([](std::size_t index) { return static_cast<Enum>(index); });
  };
}

Result<bool> boolean(const Value& value);
Result<std::string> text(const Value& value);
Result<std::string> name(const Value& value);
Result<IpAddress> address(const Value& value);
Result<IpAddress> unicast_address(const Value& value);

/// Parses a unicast address. A link-local address may have a zone, as in "fe80::2%core".
Result<ScopedAddress> scoped_address(const Value& value);

Result<IpAddress> routable_ipv6(const Value& value);
Result<Sid> sid(const Value& value);

/// Accepts an IANA code point, or the name of a behavior without flavors.
Result<std::uint16_t> behavior_code(const Value& value);

/// Parses the block, node, function and argument lengths, as in "32/16/0/80".
Result<SidStructure> sid_structure(const Value& value);

Result<InterfaceAddress> interface_address(const Value& value);
Result<Prefix> prefix(const Value& value);
Result<Prefix> prefix_or_address(const Value& value);
Result<MacAddress> mac(const Value& value);
Result<SocketAddress> socket_address(const Value& value);
Result<RouterId> router_id(const Value& value);
Result<Family> family(const Value& value);

/// Parses a metric type, given by name or number.
std::optional<std::uint8_t> metric_type(std::string_view text);

/// Parses an IP protocol, given by number or by case-insensitive name.
std::optional<std::uint8_t> protocol(std::string_view text);

/// Parses a DSCP, given by number or by case-insensitive name.
std::optional<unsigned> dscp(std::string_view text);

}  // namespace segue::config::parse
