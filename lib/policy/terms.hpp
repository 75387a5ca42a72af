// The small types and the limits of an SR Policy (RFC 9256) that both planes use.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <utility>

namespace segue {

enum class Color : std::uint32_t {};
enum class Weight : std::uint32_t {};
enum class ForwardingClass : std::uint8_t {};

/// Which policies of a color may take a route: only that to its next hop, or failing that one with
/// a null endpoint, or failing that any (RFC 9256, section 8.8.1).
enum class ColorOnly : std::uint8_t { next_hop, null_endpoint, any_endpoint };

/// A color as a route has it.
struct RouteColor {
  Color color{};
  ColorOnly type = ColorOnly::next_hop;

  friend auto operator<=>(const RouteColor&, const RouteColor&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const RouteColor& each) {
    return Hash::combine(std::move(hash), each.color);
  }
};

/// Of a route's colors, the highest ones count.
inline constexpr unsigned max_colors = 16;

inline constexpr unsigned forwarding_classes = 8;
inline constexpr unsigned dscp_values = 64;

/// SIDs in one segment list.
inline constexpr unsigned max_segments = 32;

/// Segment lists, or constituents, in one candidate path.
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
