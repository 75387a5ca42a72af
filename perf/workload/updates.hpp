// BGP load for the control process.
#pragma once

#include "control/bgp/codec/update.hpp"

namespace segue::perf {

/// The policies of one endpoint: four explicit ones with two lists, and their per-flow parent.
inline constexpr unsigned policies_per_endpoint = 5;

Bytes policy_update(const PolicyKey& key, const CandidatePath& path);

/// One UPDATE for each policy, children before their parent.
Bytes policy_updates(unsigned endpoints);

/// Routes with the parents' color, ten to an UPDATE, spread over the endpoints.
Bytes route_updates(std::span<const Prefix> prefixes, unsigned endpoints);

}  // namespace segue::perf
