// The small types and the limits of an SR Policy (RFC 9256) that both planes use.
#pragma once

#include <array>
#include <cstdint>

namespace segue {

enum class Color : std::uint32_t {};
enum class Weight : std::uint32_t {};
enum class ForwardingClass : std::uint8_t {};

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
