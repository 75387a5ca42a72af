// The sizes of the data plane's tables.
#pragma once

#include <cstdint>

#include "lib/ring/commands.hpp"

namespace segue::ring {

/// Unused capacity costs only address space, not memory.
struct Limits {
  static constexpr std::uint32_t max_routes = 16'000'000;
  static constexpr std::uint32_t max_policies = 2'000'000;
  static constexpr std::uint32_t max_segment_lists = 8'000'000;

  std::uint32_t routes = 4'000'000;
  std::uint32_t policies = 500'000;
  std::uint32_t segment_lists = 1'000'000;

  /// Returns the capacity of a table. The table's IDs must be less than this number.
  constexpr std::uint32_t entries(Table table) const {
    if (table == Table::route) return routes;
    return table == Table::list || table == Table::next_hop ? segment_lists : policies;
  }
};

}  // namespace segue::ring
