// Basic SR Policy types and limits (RFC 9256), shared by the control and data planes.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <utility>

namespace segue {

enum class Color : std::uint32_t {};
enum class Weight : std::uint32_t {};
enum class ForwardingClass : std::uint8_t {};

/// The Color-Only (CO) type, which says which policies of a color may carry a route (RFC 9256,
/// section 8.8.1). Each value adds a fallback to the one before: the policy to the route's next
/// hop, then a policy with a null endpoint, then a policy with any endpoint.
enum class ColorOnly : std::uint8_t { next_hop, null_endpoint, any_endpoint };

/// A color on a route, with its Color-Only type.
struct RouteColor {
  Color color{};
  ColorOnly type = ColorOnly::next_hop;

  friend auto operator<=>(const RouteColor&, const RouteColor&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const RouteColor& each) {
    return Hash::combine(std::move(hash), each.color);
  }
};

/// If a route has more colors than this, only the highest are used.
inline constexpr unsigned max_colors = 16;

inline constexpr unsigned forwarding_classes = 8;
inline constexpr unsigned dscp_values = 64;

/// The maximum number of SIDs in one segment list.
inline constexpr unsigned max_segments = 32;

/// The maximum number of segment lists, or of constituents, in one candidate path.
inline constexpr unsigned max_branches = 64;

using DscpTable = std::array<ForwardingClass, dscp_values>;

/// The default classification: the class is the DSCP's top three bits.
constexpr DscpTable class_selector_table() {
  DscpTable table{};
  for (unsigned dscp = 0; dscp < dscp_values; ++dscp) {
    table[dscp] = static_cast<ForwardingClass>(dscp >> 3);
  }
  return table;
}

}  // namespace segue
