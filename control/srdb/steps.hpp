// What each kind of work on the topology is charged to a Budget. The figures are proportional to
// the time that the work takes on a topology too large for the CPU's caches, so that all slices are
// about equally long. One step stands for roughly 60 ns.
#pragma once

#include <cstddef>

namespace segue::srdb::steps {

/// Reading and indexing, or freeing, one topology record.
inline constexpr std::size_t record = 8;

/// Finding one key in a large ordered map, and updating what belongs to that key.
inline constexpr std::size_t lookup = 24;

/// Marking a policy as changed. This includes evaluating, installing and reporting it, which follow
/// at once.
inline constexpr std::size_t policy = 256;

/// Reading or writing consecutive elements of an array, such as the edges of one node.
constexpr std::size_t scan(std::size_t elements) { return 1 + elements / 8; }

/// Taking a node from Dijkstra's heap, and relaxing its edges.
constexpr std::size_t settle(std::size_t edges) { return 2 + edges / 4; }

}  // namespace segue::srdb::steps
