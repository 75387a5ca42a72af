// The readers of the file's subjects. Each takes the top-level section.
#pragma once

#include "lib/config/config.hpp"
#include "lib/config/section.hpp"

namespace segue::config {

void read_dataplane(Section& file, Config& config);
void read_classifier(Section& file, Config& config);
void read_ports(Section& file, Config& config);
void read_neighbors(Section& file, Config& config);
void read_routes(Section& file, Config& config, Role role);
void read_policies(Section& file, Config& config, Role role);
void read_bgp(Section& file, Config& config, Role role);

}  // namespace segue::config
