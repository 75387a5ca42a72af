#include "dataplane/tables/tables.hpp"

namespace segue::dataplane {
namespace {

/// Room for the limit twice over: during a replay, the old objects live beside the new.
std::uint32_t room_for(std::uint32_t limit, std::uint32_t slots_each = 1) {
  constexpr std::uint32_t awaiting_reclamation = 8192;
  return (2 * limit + awaiting_reclamation) * slots_each;
}

static_assert(dropping_target(DropReason::no_route) == 0, "an empty trie yields 0");
static_assert(2 * ring::Limits::most_policies + 8192 <= 1 << TrieEntry::value_bits);

}  // namespace

Tables::Tables(const ring::Limits& limits, Reclaimer& reclaimer)
    : trie_store(limits.routes),
      ipv4(IpFamily::ipv4, trie_store, reclaimer),
      ipv6(IpFamily::ipv6, trie_store, reclaimer),
      ipv4_top(ipv4, reclaimer),
      targets(room_for(limits.policies)),
      policies(room_for(limits.policies)),
      fc_arrays(room_for(limits.policies, 2)),
      groups(room_for(limits.policies, 16)),
      lists(room_for(limits.segment_lists, 4)),
      next_hops(room_for(limits.segment_lists)) {
  for (unsigned reason = 0; reason < drop_reasons; ++reason) {
    const Slot array = fc_arrays.pool().take();
    const Slot policy = policies.pool().take();
    fc_arrays[array].entries.fill(Action(static_cast<DropReason>(reason)));
    policies[policy] = array;
    targets[targets.pool().take()] = policy;
  }
}

void Tables::insert(const Prefix& prefix, Slot target) {
  if (prefix.address.family == IpFamily::ipv6) return ipv6.insert(prefix, target);
  ipv4.insert(prefix, target);
  ipv4_top.refresh(prefix);
}

void Tables::erase(const Prefix& prefix, TrieEntry cover) {
  if (prefix.address.family == IpFamily::ipv6) return ipv6.erase(prefix, cover);
  ipv4.erase(prefix, cover);
  ipv4_top.refresh(prefix);
}

}  // namespace segue::dataplane
