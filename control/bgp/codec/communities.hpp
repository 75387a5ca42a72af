// The communities that Segue acts on (RFC 1997, RFC 4360; RFC 9012, section 4.3).
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "lib/base/utility.hpp"
#include "lib/bgp/vpn.hpp"
#include "lib/policy/terms.hpp"

namespace segue::bgp {

inline constexpr std::uint32_t no_advertise = 0xffffff02;

// Long-lived graceful restart (RFC 9494).
inline constexpr std::uint32_t llgr_stale = 0xffff0006;
inline constexpr std::uint32_t no_llgr = 0xffff0007;

struct ExtendedCommunity {
  static constexpr std::uint16_t ipv4_route_target = 0x0102;
  static constexpr std::uint16_t ipv4_route_origin = 0x0103;
  static constexpr std::uint16_t color_type = 0x030b;
  static constexpr unsigned color_only_shift = 46;

  static ExtendedCommunity of(RouteTarget target) { return {raw(target)}; }
  static ExtendedCommunity of(RouteColor color) {
    return {std::uint64_t{color_type} << 48 | std::uint64_t{raw(color.type)} << color_only_shift |
            raw(color.color)};
  }

  std::uint16_t type() const { return static_cast<std::uint16_t>(value >> 48); }

  /// The address in an IPv4-address-specific community.
  RouterId address() const { return RouterId{static_cast<std::uint32_t>(value >> 16)}; }

  std::optional<RouteTarget> route_target() const { return as_route_target(value); }

  /// The reserved Color-Only type, 3, acts as 0 (RFC 9830, section 3).
  std::optional<RouteColor> color() const {
    if (type() != color_type) return std::nullopt;
    return RouteColor{static_cast<Color>(value),
                      static_cast<ColorOnly>((value >> color_only_shift & 3) % 3)};
  }

  friend bool operator==(const ExtendedCommunity&, const ExtendedCommunity&) = default;

  std::uint64_t value = 0;
};

/// Appends a service route's Route Targets and colors as extended communities.
inline void add_communities(std::vector<ExtendedCommunity>& out,
                            std::span<const RouteTarget> targets,
                            std::span<const RouteColor> colors) {
  for (const RouteTarget each : targets) out.push_back(ExtendedCommunity::of(each));
  for (const RouteColor each : colors) out.push_back(ExtendedCommunity::of(each));
}

}  // namespace segue::bgp
