#pragma once

#include <compare>
#include <cstdint>

namespace segue::control {

/// Step (e) of RFC 4271, section 9.1.2.2: the lower wins. A policy's metric and the IGP's measure
/// different things, and a failure takes a policy's metric away or lowers it. So metrics are
/// compared only between routes that treat their traffic alike.
struct InteriorCost {
  enum class Kind : std::uint8_t { steered, unsteered, dropping };

  Kind kind = Kind::unsteered;
  std::uint8_t dropped_classes = 0;  ///< How many forwarding classes it has no way for.
  std::uint32_t metric = 0;

  friend auto operator<=>(const InteriorCost&, const InteriorCost&) = default;
};

}  // namespace segue::control
