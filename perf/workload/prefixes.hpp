// Random prefixes and addresses for the workloads.
#pragma once

#include <random>
#include <vector>

#include "lib/net/address.hpp"

namespace segue::perf {

using Random = std::mt19937_64;

IpAddress random_inside(const Prefix& prefix, Random& random);

/// Returns distinct random prefixes. They are /24s or /48s, or with `mixed_lengths`, have lengths
/// distributed roughly as in the Internet routing table.
std::vector<Prefix> random_prefixes(IpFamily family, unsigned count, bool mixed_lengths);

}  // namespace segue::perf
