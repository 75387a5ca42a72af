// The communities that Segue acts on (RFC 1997, RFC 4360; RFC 9012, section 4.3).
#pragma once

#include <cstdint>
#include <optional>

#include "lib/base/utility.hpp"
#include "lib/net/address.hpp"
#include "lib/policy/terms.hpp"

namespace segue::bgp {

inline constexpr std::uint32_t no_advertise = 0xffffff02;

struct ExtendedCommunity {
  static constexpr std::uint16_t ipv4_route_target = 0x0102;
  static constexpr std::uint16_t ipv4_route_origin = 0x0103;
  static constexpr std::uint16_t color_type = 0x030b;

  static ExtendedCommunity route_target(RouterId headend) {
    return {std::uint64_t{ipv4_route_target} << 48 | std::uint64_t{raw(headend)} << 16};
  }
  static ExtendedCommunity of(Color color) {
    return {std::uint64_t{color_type} << 48 | raw(color)};
  }

  std::uint16_t type() const { return static_cast<std::uint16_t>(value >> 48); }

  /// Of the IPv4 forms.
  RouterId address() const { return RouterId{static_cast<std::uint32_t>(value >> 16)}; }

  std::optional<Color> color() const {
    if (type() != color_type) return std::nullopt;
    return Color{static_cast<std::uint32_t>(value)};
  }

  friend bool operator==(const ExtendedCommunity&, const ExtendedCommunity&) = default;

  std::uint64_t value = 0;
};

}  // namespace segue::bgp
