// Classifier rules for the workloads, generated from fixed seeds.
#pragma once

#include "lib/config/config.hpp"

namespace segue::perf {

/// Returns rules that set a class by source and destination prefix, protocol and port range. The
/// destinations are /8s to /24s that contain the routes' addresses, and about half of the packets
/// match.
config::Classification header_rules(const config::Config& workload, unsigned count);

/// Returns rules of which half are regular expressions over the payload, and half are host names.
config::Classification pattern_rules(unsigned count);

/// Returns the text that pattern rule `number` looks for. Rules are numbered from 0.
std::string pattern_text(unsigned number);

}  // namespace segue::perf
