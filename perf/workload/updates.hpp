// Generates BGP UPDATEs to load the control process.
#pragma once

#include "control/bgp/codec/update.hpp"

namespace segue::perf {

/// Each endpoint has four explicit policies with two segment lists each, and their per-flow parent.
inline constexpr unsigned policies_per_endpoint = 5;

Bytes policy_update(const PolicyKey& key, const CandidatePath& path);

/// Returns one UPDATE for each policy, with constituents before their parent.
Bytes policy_updates(unsigned endpoints);

/// Returns routes with the parents' color, ten in each UPDATE, spread over the endpoints.
Bytes route_updates(std::span<const Prefix> prefixes, unsigned endpoints);

/// Returns what an iBGP peer with a full table sends: the prefixes in an order of the peer's own,
/// seven to an UPDATE on average, each UPDATE with its own AS path and two communities.
Bytes full_table_updates(std::vector<Prefix> prefixes, const IpAddress& next_hop, unsigned seed);

}  // namespace segue::perf
