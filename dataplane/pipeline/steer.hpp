// The steer stage. Each loop follows only a few links of the chain from target to next hop, for
// every packet. A single loop would fill the CPU's queues with instructions that wait for the same
// load.
#pragma once

#include "dataplane/pipeline/choose.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

template <typename Lanes>
class Steerer : ColumnOps<Lanes> {
  using Ops = ColumnOps<Lanes>;
  using Words = typename Lanes::Words;

 public:
  [[gnu::flatten]] static void steer(Burst& burst, const Context& context) {
    const Tables& tables = context.tables;
    Burst::Column<Target> targets{};
    Ops::read_targets(burst, burst.all(), tables, targets);
    if (const PacketSet shared = Ops::with_bit(burst, burst.all(), targets, Target::shares))
      share_among_targets(burst, shared, tables, targets);
    burst.with_service = Ops::with_bit(burst, burst.all(), targets, Target::service);
    const RoleDetails* roles = tables.roles.data();
    for_each_packet(burst.with_service,
                    [&](std::size_t i) { __builtin_prefetch(roles + burst.target[i]); });

    read_fc_arrays(burst, targets, tables, context.counters.classes);
    auto kinds = Ops::by_kind(burst, burst.all(), burst.action);
    while (const PacketSet choosing = kinds[raw(Action::Kind::group)]) {
      choose(burst, choosing, tables, burst.action);
      kinds = Ops::by_kind(burst, burst.all(), burst.action);
    }
    burst.to_list = kinds[raw(Action::Kind::list)];
    burst.to_next_hop = kinds[raw(Action::Kind::next_hop)];
    find_next_hops(burst, tables, context.counters.lists);
  }

 private:
  [[gnu::noinline, gnu::flatten]] static void choose(const Burst& burst, PacketSet packets,
                                                     const Tables& tables,
                                                     Burst::Column<Action>& actions) {
    Chooser<Lanes>::choose(burst, packets, tables.groups.data(), actions);
  }

  /// ECMP across targets: where a target shares its flows among others, picks one by the flow hash.
  static void share_among_targets(Burst& burst, PacketSet packets, const Tables& tables,
                                  Burst::Column<Target>& targets) {
    const RoleDetails* roles = tables.roles.data();
    Burst::Column<Action> members{};
    for_each_packet(packets, [&](std::size_t i) {
      members[i] = Action(Action::Kind::group, roles[burst.target[i]].shares);
    });
    choose(burst, packets, tables, members);
    Ops::for_each_vector(burst, [&](std::size_t first) {
      Ops::put(burst.target, first, packets, Ops::get(members, first) & Action::slot_mask);
    });
    for_each_packet(packets,
                    [&](std::size_t i) { targets[i] = tables.targets[burst.target[i]].load(); });
  }

  /// Reads each packet's FC array entry, and counts the packet under its forwarding class.
  static void read_fc_arrays(Burst& burst, const Burst::Column<Target>& targets,
                             const Tables& tables, stats::ClassCounters* counters) {
    const auto& classes = tables.settings().classes;
    const Slot* policies = tables.policies.data();
    const FcArray* fc_arrays = tables.fc_arrays.data();
    if (Ops::common_word(burst, burst.all(), targets)) {
      const std::size_t policy = targets[0].policy();
      return read_fc_array(burst, fc_arrays[load_acquire(policies[policy])], tables.settings(),
                           counters[policy]);
    }
    for_each_packet(burst.all(), [&](std::size_t i) {
      const std::size_t policy = targets[i].policy();
      const std::size_t forwarding_class = raw(classes[burst.dscp[i]]);
      burst.action[i] = fc_arrays[load_acquire(policies[policy])].entries[forwarding_class];
      count_packet(counters[policy][forwarding_class], burst.length[i]);
    });
  }

  /// The same for a burst whose packets all have one policy.
  static void read_fc_array(Burst& burst, const FcArray& array, const Settings& settings,
                            stats::ClassCounters& counters) {
    // The high half of each sum counts the packets, and the low half their octets.
    constexpr std::uint64_t one_packet = std::uint64_t{1} << 32;
    std::array<std::uint64_t, forwarding_classes> sums{};
    for_each_packet(burst.all(), [&](std::size_t i) {
      const std::size_t forwarding_class = raw(settings.classes[burst.dscp[i]]);
      burst.action[i] = array.entries[forwarding_class];
      sums[forwarding_class] += one_packet + burst.length[i];
    });
    for (std::size_t i = 0; i < sums.size(); ++i)
      counters[i] += {sums[i] / one_packet, sums[i] % one_packet};
  }

  static void find_next_hops(Burst& burst, const Tables& tables, const stats::Counter* counters) {
    const ListLine* lists = tables.lists.data();
    const NextHop* next_hops = tables.next_hops.data();
    WordColumn slots;
    Ops::for_each_vector(burst, [&](std::size_t first) {
      Ops::put(slots, first, Ops::get(burst.action, first) & Action::slot_mask);
    });
    WordColumn of_lists{};
    Ops::look_up(burst, burst.to_list, slots, of_lists, [&](std::size_t slot) {
      __builtin_prefetch(counters + slot);
      return lists[slot].next_hop;
    });
    Ops::for_each_vector(burst, [&](std::size_t first) {
      Ops::put(slots, first, burst.to_list, Ops::get(of_lists, first));
    });
    const PacketSet packets = burst.to_list | burst.to_next_hop;
    Ops::look_up(burst, packets, slots, burst.next_hop,
                 [&](std::size_t slot) { return next_hops[slot].load(); });

    Burst::Column<Action> members;
    const PacketSet multipaths = packets & Ops::for_each_vector(burst, [&](std::size_t first) {
                                   const auto [group, is_multipath] =
                                       Ops::get_halves(burst.next_hop, first);
                                   Ops::put(members, first, group);
                                   return is_multipath;
                                 });
    if (multipaths == 0) return;
    choose(burst, multipaths, tables, members);
    for_each_packet(multipaths,
                    [&](std::size_t i) { burst.next_hop[i] = next_hops[members[i].slot()]; });
  }
};

}  // namespace segue::dataplane
