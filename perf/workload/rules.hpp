// Classifiers for the workloads. They are seeded too.
#pragma once

#include "lib/config/config.hpp"

namespace segue::perf {

/// Rules that set a class by source and destination prefix, protocol and port range. The
/// destinations are /8s to /24s around those of the routes, and about half of the packets match.
config::Classification header_rules(const config::Config& workload, unsigned count);

/// Half are regular expressions over any payload, and half are host names.
config::Classification pattern_rules(unsigned count);

/// What the rule of that number, from 0, looks for.
std::string needle_of(unsigned number);

}  // namespace segue::perf
