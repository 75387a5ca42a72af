// The interior-cost step of best-path selection.
#pragma once

#include <compare>
#include <cstdint>

namespace segue::control {

/// Step (e) of RFC 4271, section 9.1.2.2: the lower cost wins. A policy's metric and an IGP metric
/// measure different things, and a failure removes or lowers a policy's metric. So metrics are
/// compared only between routes of the same kind that drop equally many classes.
struct InteriorCost {
  enum class Kind : std::uint8_t { steered, unsteered, dropping };

  Kind kind = Kind::unsteered;
  std::uint8_t dropped_classes = 0;  ///< The number of forwarding classes that the route drops.
  std::uint32_t metric = 0;

  friend auto operator<=>(const InteriorCost&, const InteriorCost&) = default;
};

}  // namespace segue::control
