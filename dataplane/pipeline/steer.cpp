#include <emmintrin.h>

#include "dataplane/packet/wire.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {
namespace {

// Each loop follows only one or two links of the chain from target to action, for every packet. A
// single loop would fill the CPU's queues with instructions that wait for the same load.

/// Reads each packet's FC array entry, and counts the packet under its forwarding class.
void read_entries(Burst& burst, const Tables& tables, stats::ClassCounters* counters) {
  const auto& classes = tables.settings().classes;
  const Slot* targets = tables.targets.data();
  const Slot* policies = tables.policies.data();
  const FcArray* fc_arrays = tables.fc_arrays.data();
  const GroupMember* groups = tables.groups.data();
  const unsigned count = burst.count;
  std::array<const Action*, Burst::capacity> entries;
  std::array<stats::Counter*, Burst::capacity> class_counters;

  for (unsigned i = 0; i < count; ++i) {
    const Slot policy = load_acquire(targets[burst.target[i]]);
    const unsigned forwarding_class = raw(classes[burst.dscp[i]]);
    entries[i] = &fc_arrays[load_acquire(policies[policy])].entries[forwarding_class];
    class_counters[i] = &counters[policy][forwarding_class];
  }
  for (unsigned i = 0; i < count; ++i) {
    const Action action = burst.action[i] = *entries[i];
    __builtin_prefetch(groups + action.slot_if(Action::Kind::group));
    count_packet(*class_counters[i], burst.length[i]);
  }
}

/// Returns the packets whose action is a group, the only kind with both top bits set. This needs
/// only SSE2, which every x86-64 CPU has.
PacketSet at_a_group(const Burst& burst) {
  PacketSet set = 0;
  for (unsigned i = 0; i < burst.count; i += 4) {
    const auto words = wire::load<__m128i>(reinterpret_cast<const std::uint8_t*>(&burst.action[i]));
    set |=
        static_cast<PacketSet>(_mm_movemask_ps(_mm_castsi128_ps(words & _mm_slli_epi32(words, 1))))
        << i;
  }
  return set & burst.all();
}

/// ECMP across targets: where a target shares its flows among others, picks one by the flow hash.
void share_among_targets(Burst& burst, const Tables& tables) {
  for (unsigned i = 0; i < burst.count; ++i) {
    const InstalledRole& role = tables.roles[burst.target[i]];
    if (role.kind != InstalledRole::Kind::shares) continue;
    burst.target[i] = tables.scorer.choose(&tables.groups[role.shares], burst.hash[i]).slot();
  }
}

PacketSet with_a_service_sid(const Burst& burst, const Tables& tables) {
  PacketSet set = 0;
  for (unsigned i = 0; i < burst.count; ++i) {
    set |= PacketSet{tables.roles[burst.target[i]].kind == InstalledRole::Kind::service} << i;
  }
  return set;
}

}  // namespace

void steer(Burst& burst, const Context& context) {
  const Tables& tables = context.tables;
  if (load_acquire(tables.has_shared_targets)) share_among_targets(burst, tables);
  read_entries(burst, tables, context.counters.classes);
  if (load_acquire(tables.has_service_sids))
    burst.needs_slow_path |= with_a_service_sid(burst, tables);

  const GroupMember* groups = tables.groups.data();
  const ListLine* lists = tables.lists.data();
  const stats::Counter* list_counters = context.counters.lists;
  while (const PacketSet choosing = at_a_group(burst)) {
    for_each_packet(choosing, [&](unsigned i) {
      const Action action = tables.scorer.choose(&groups[burst.action[i].slot()], burst.hash[i]);
      burst.action[i] = action;
      const Slot slot = action.slot();
      __builtin_prefetch(lists + slot);
      __builtin_prefetch(lists + slot + 1);
      __builtin_prefetch(list_counters + slot);
    });
  }
}

}  // namespace segue::dataplane
