#include "dataplane/tables/tables.hpp"

#include "lib/stats/probes.hpp"

namespace segue::dataplane {
namespace {

/// Allows for twice the limit, because old and new objects coexist during a replay.
std::uint32_t room_for(std::uint32_t limit, std::uint32_t slots_each = 1) {
  constexpr std::uint32_t awaiting_reclamation = 8192;
  return (2 * limit + awaiting_reclamation) * slots_each;
}

static_assert(stats::probe_slots == 1U << probe_slot_bits && max_ports <= 32);
static_assert(dropping_target(DropReason::no_route) == 0, "an empty trie yields 0");
static_assert(2 * ring::Limits::max_policies + 8192 <= 1 << TrieEntry::value_bits);

}  // namespace

Tables::Tables(const ring::Limits& limits, const IpAddress& source, const DscpTable& dscp_table,
               Reclaimer& reclaimer)
    : trie_store(limits.routes),
      ipv4(IpFamily::ipv4, trie_store, reclaimer),
      ipv6(IpFamily::ipv6, trie_store, reclaimer),
      ipv4_top(ipv4, limits.routes, reclaimer),
      vrf_roots(2 * max_vrfs),
      targets(room_for(limits.policies)),
      roles(targets.pool().capacity()),
      policies(room_for(limits.policies)),
      fc_arrays(room_for(limits.policies, 2)),
      groups(room_for(limits.policies, 16)),
      lists(room_for(limits.segment_lists, 4)),
      next_hops(room_for(limits.segment_lists, 4)),
      own_addresses(room_for(max_interfaces)),
      backups(fc_arrays.pool().capacity(), Use::seldom),
      probe_of(lists.pool().capacity(), Use::seldom),
      probes(stats::probe_slots, Use::seldom),
      discriminators(stats::probe_slots, Use::seldom),
      all_settings(room_for(1)),
      reclaimer_(reclaimer) {
  probes.pool().take();
  all_settings[all_settings.pool().take()] = {dscp_table, {}};
  own_addresses[own_addresses.pool().take()] = {IpAddress::dummy_ipv4(), source};
  for (Slot target = 0; target < built_in_targets; ++target) {
    const Slot array = fc_arrays.pool().take();
    const Slot policy = policies.pool().take();
    fc_arrays[array].entries.fill(Action(Action::Kind::exception, target));
    policies[policy] = array;
    targets[targets.pool().take()] = policy;
  }
}

void Tables::change(const RouteKey& key, auto edit) {
  const IpFamily family = key.prefix.address.family;
  if (key.vrf != default_vrf) {
    Trie small(vrf_roots[root_slot(key.vrf, family)], trie_store, reclaimer_);
    edit(small);
  } else if (family == IpFamily::ipv6) {
    edit(ipv6);
    store_release(ipv6_version, ipv6_version + 1);
  } else {
    edit(ipv4);
    ipv4_top.refresh(key.prefix);
  }
}

void Tables::insert(const RouteKey& key, Slot target) {
  change(key, [&](Trie& trie) { trie.insert(key.prefix, target); });
}

void Tables::erase(const RouteKey& key, TrieEntry cover) {
  change(key, [&](Trie& trie) { trie.erase(key.prefix, cover); });
}

Slot Tables::lookup(VrfId vrf, IpFamily family, const std::uint8_t* address) const {
  if (vrf != default_vrf) return trie_store.walk(root_of(vrf, family).load(), address, 0);
  return (family == IpFamily::ipv4 ? ipv4 : ipv6).lookup(address);
}

}  // namespace segue::dataplane
