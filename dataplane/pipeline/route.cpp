#include "dataplane/packet/wire.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {
namespace {

/// The packed levels resolve prefixes of up to 24 bits. Longer ones need a node of the trie itself.
void route_ipv4(Burst& burst, PacketSet packets, const PackedTop& top, const Trie& trie) {
  const TrieEntry* root = top.root();
  const PackedNode* packed = top.nodes().data();
  const TrieNode* nodes = trie.store().nodes.data();
  std::array<TrieEntry, Burst::capacity> entries;
  std::array<const TrieEntry*, Burst::capacity> next;
  const auto packed_node = [&](TrieEntry entry) {
    return packed + (entry.is_node() ? entry.slot() : 0);
  };

  for_each_packet(packets, [&](unsigned i) {
    entries[i] = root[burst.ipv4_destination[i] >> 16].load();
    __builtin_prefetch(packed_node(entries[i]));
  });
  for_each_packet(packets, [&](unsigned i) {
    const auto octet = static_cast<std::uint8_t>(burst.ipv4_destination[i] >> 8);
    const TrieEntry* run = packed_node(entries[i])->find(octet);
    next[i] = entries[i].is_node() ? run : &entries[i];
    __builtin_prefetch(next[i]);
  });
  for_each_packet(packets, [&](unsigned i) {
    TrieEntry entry = *next[i];
    if (!entry.is_leaf()) [[unlikely]] {
      entry = entry.is_node()
                  ? nodes[entry.slot()][burst.ipv4_destination[i] & 0xff].load()
                  : TrieEntry::leaf(trie.lookup(burst.ip(i) + wire::ipv4_destination), 0);
    }
    burst.target[i] = entry.value();
  });
}

/// Walks all packets down the trie together, one step per round. The packets at a node and those at
/// a guard are kept in separate sets, so that no branch depends on an address.
void descend(Burst& burst, PacketSet packets, const TrieStore& store, unsigned root_octets,
             auto address, auto root) {
  const TrieNode* nodes = store.nodes.data();
  const TrieGuard* guards = store.guards.data();
  std::array<const void*, Burst::capacity> next;
  std::array<unsigned, Burst::capacity> octets_used;
  PacketSet at_node = 0;
  PacketSet at_guard = 0;

  const auto arrive = [&](unsigned i, TrieEntry entry, unsigned octet) {
    const TrieEntry* child = &nodes[entry.is_node() ? entry.slot() : 0][address(i)[octet % 16]];
    const TrieGuard* guard = &guards[entry.is_guard() ? entry.slot() : 0];
    next[i] = entry.is_node() ? static_cast<const void*>(child) : guard;
    __builtin_prefetch(next[i]);
    octets_used[i] = octet;
    burst.target[i] = entry.value();
    at_node |= PacketSet{entry.is_node()} << i;
    at_guard |= PacketSet{entry.is_guard()} << i;
  };

  for_each_packet(packets, [&](unsigned i) { arrive(i, root(i).load(), root_octets); });
  while ((at_node | at_guard) != 0) {
    const PacketSet guarded = std::exchange(at_guard, 0);
    for_each_packet(std::exchange(at_node, 0), [&](unsigned i) {
      arrive(i, static_cast<const TrieEntry*>(next[i])->load(), octets_used[i] + 1);
    });
    for_each_packet(guarded, [&](unsigned i) {
      const auto& guard = *static_cast<const TrieGuard*>(next[i]);
      const bool hit = guard.matches(address_bits_of(address(i)));
      arrive(i, (hit ? guard.hit : guard.miss).load(), guard.length / 8);
    });
  }
}

void route_ipv6(Burst& burst, PacketSet packets, const Trie& trie) {
  const TrieEntry* root = trie.root();
  const auto address = [&](unsigned i) { return burst.ip(i) + wire::ipv6_destination; };
  descend(burst, packets, trie.store(), Trie::root_bits / 8, address,
          [&](unsigned i) -> const TrieEntry& { return root[wire::load_be16(address(i))]; });
}

void route_in_vrfs(Burst& burst, PacketSet packets, const Tables& tables) {
  // A guard reads sixteen octets, which an IPv4 packet may not have, so addresses are copied.
  using Octets = std::array<std::uint8_t, 16>;
  std::array<Octets, Burst::capacity> addresses;
  for_each_packet(packets, [&](unsigned i) {
    addresses[i] = has(burst.ipv4, i) ? octets_of(AddressBits{burst.ipv4_destination[i]} << 96)
                                      : wire::load<Octets>(burst.ip(i) + wire::ipv6_destination);
  });
  descend(
      burst, packets, tables.trie_store, 0, [&](unsigned i) { return addresses[i].data(); },
      [&](unsigned i) -> const TrieEntry& {
        return tables.root_of(burst.vrf[i], burst.family(i));
      });
}

}  // namespace

void route(Burst& burst, PacketSet packets, const Tables& tables, DestinationCache& cache) {
  const PacketSet global = packets & ~burst.in_vrf;
  if (const PacketSet set = global & burst.ipv4)
    route_ipv4(burst, set, tables.ipv4_top, tables.ipv4);
  const PacketSet tunnels = global & burst.ipv6 & burst.tunnels;
  const PacketSet unknown = tunnels != 0 ? cache.lookup(burst, tunnels, tables) : 0;
  if (const PacketSet set = (global & burst.ipv6 & ~tunnels) | unknown)
    route_ipv6(burst, set, tables.ipv6);
  if (unknown != 0) cache.insert(burst, unknown);
  if (const PacketSet set = packets & burst.in_vrf & (burst.ipv4 | burst.ipv6)) {
    route_in_vrfs(burst, set, tables);
  }
}

bool is_for_host(const Tables& tables, Slot target) {
  const Slot policy = load_acquire(tables.targets[target]);
  const Action action = tables.fc_arrays[load_acquire(tables.policies[policy])].entries[0];
  return action == Action(Diversion::local_delivery) &&
         tables.roles[target].kind == InstalledRole::Kind::none;
}

void expire(Burst& burst, const Tables& tables) {
  for_each_packet(burst.expiring & (burst.ipv4 | burst.ipv6), [&](unsigned i) {
    if (!is_for_host(tables, burst.target[i]))
      burst.target[i] = dropping_target(DropReason::hop_limit);
  });
}

}  // namespace segue::dataplane
