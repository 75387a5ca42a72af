#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

bool is_for_host(const Tables& tables, Slot target) {
  const Action action = tables.fc_arrays[tables.fc_array_of(target)].entries[0];
  return action == Action(Diversion::local_delivery) && !tables.targets[target].load().has_flags();
}

void expire(Burst& burst, const Tables& tables) {
  for_each_packet(burst.expiring & (burst.ipv4 | burst.ipv6), [&](std::size_t i) {
    if (!is_for_host(tables, burst.target[i]))
      burst.target[i] = dropping_target(DropReason::hop_limit);
  });
}

}  // namespace segue::dataplane
