#include "dataplane/tables/tables.hpp"

#include "dataplane/tables/lpm/trie.hpp"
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
static_assert(2 * ring::Limits::max_policies + 8192 <=
              1 << std::min(TrieEntry::value_bits, Target::policy_bits));

}  // namespace

Tables::Tables(const ring::Limits& limits, const IpAddress& source, const DscpTable& dscp_table,
               Reclaimer& reclaimer)
    : roots(first_of_root(default_vrf, IpFamily::ipv6) + (1 << root_bits(default_vrf))),
      trie_store(limits.routes),
      targets(room_for(limits.policies)),
      roles(targets.pool().capacity()),
      policies(room_for(limits.policies)),
      fc_arrays(room_for(limits.policies, 2)),
      groups(room_for(limits.policies, 8)),
      lists(room_for(limits.segment_lists, 4)),
      next_hops(room_for(limits.segment_lists, 4)),
      own_addresses(room_for(max_interfaces)),
      backups(fc_arrays.pool().capacity(), Use::seldom),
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
    targets[targets.pool().take()] = Target{}.with_policy(policy);
  }
}

void Tables::change(const RouteKey& key, auto edit) {
  const IpFamily family = key.prefix.address.family;
  const std::span root(&roots[first_of_root(key.vrf, family)],
                       std::size_t{1} << root_bits(key.vrf));
  if (family == IpFamily::ipv4) return edit(Trie<Ipv4Bucket>(root, trie_store, reclaimer_));
  edit(Trie<Ipv6Bucket>(root, trie_store, reclaimer_));
  if (key.vrf == default_vrf) store_release(ipv6_version, ipv6_version + 1);
}

void Tables::insert(const RouteKey& key, Slot target) {
  change(key, [&](auto trie) { trie.insert(key.prefix, target); });
}

void Tables::erase(const RouteKey& key, TrieEntry cover) {
  change(key, [&](auto trie) { trie.erase(key.prefix, cover); });
}

Slot Tables::lookup(VrfId vrf, const IpAddress& address) const {
  const unsigned depth = root_bits(vrf);
  const auto index = static_cast<Slot>(address.value() >> (128 - depth));
  return trie_store.walk(roots[first_of_root(vrf, address.family) + index].load(), depth, address);
}

}  // namespace segue::dataplane
