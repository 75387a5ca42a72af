#pragma once

#include <cstdint>

#include "lib/ring/commands.hpp"

namespace segue::ring {

/// How much a data plane holds. Unused room costs address space only.
struct Limits {
  static constexpr std::uint32_t most_routes = 16'000'000;
  static constexpr std::uint32_t most_policies = 2'000'000;
  static constexpr std::uint32_t most_segment_lists = 8'000'000;

  std::uint32_t routes = 4'000'000;
  std::uint32_t policies = 500'000;
  std::uint32_t segment_lists = 1'000'000;

  /// The entries of a table. Its ids must be below this.
  constexpr std::uint32_t entries(Table table) const {
    if (table == Table::route) return routes;
    return table == Table::list || table == Table::next_hop ? segment_lists : policies;
  }
};

}  // namespace segue::ring
