// Computes the segment lists for one intent (a metric and constraints) to a set of endpoints.
//
// The solver first finds the best paths without regard to SIDs, and searches for segment lists on
// the edges of those paths alone, which is quick. That fails for an endpoint if a SID is missing or
// the list would be too long. Only then does it search the whole graph for the best list.
#pragma once

#include <absl/container/btree_set.h>

#include <map>

#include "control/srdb/segment_search.hpp"

namespace segue::srdb {

using Endpoints = absl::btree_set<IpAddress>;

/// The segment list, or the reason why there is none.
using Solution = Result<SegmentList>;

using Solutions = std::map<IpAddress, Solution>;

/// Returns a solution for each endpoint.
Task<Solutions> solve(const Graph& graph, const Intent& intent, const Endpoints& endpoints,
                      std::span<const FirstHop> first_hops);

}  // namespace segue::srdb
