#include "dataplane/packet/stages.hpp"

namespace segue::dataplane {

void steer(Burst& burst, const Tables& tables, const DscpTable& classifier,
           stats::ClassCounters* counters) {
  const Slot* targets = tables.targets.data();
  const Slot* policies = tables.policies.data();
  const FcArray* fc_arrays = tables.fc_arrays.data();
  const GroupMember* groups = tables.groups.data();
  const ListLine* lists = tables.lists.data();
  const unsigned count = burst.count;

  PacketSet at_group = 0;
  for (unsigned i = 0; i < count; ++i) {
    const Slot policy = load_acquire(targets[burst.target[i]]);
    const unsigned forwarding_class = raw(classifier[burst.dscp[i]]);
    const Action action = fc_arrays[load_acquire(policies[policy])].entries[forwarding_class];
    counters[policy][forwarding_class] += {1, burst.length[i]};
    burst.action[i] = action;
    at_group |= PacketSet{action.kind() == Action::Kind::group} << i;
  }

  while (at_group != 0) {
    for_each_packet(std::exchange(at_group, 0), [&](unsigned i) {
      const Action action = tables.draws.choose(&groups[burst.action[i].slot()], burst.hash[i]);
      burst.action[i] = action;
      at_group |= PacketSet{action.kind() == Action::Kind::group} << i;
      __builtin_prefetch(&lists[action.slot()]);
      __builtin_prefetch(&lists[action.slot() + 1]);
    });
  }
}

}  // namespace segue::dataplane
