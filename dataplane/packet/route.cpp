#include "dataplane/packet/stages.hpp"
#include "dataplane/packet/wire.hpp"

namespace segue::dataplane {
namespace {

const std::uint8_t* header_field(const Burst& burst, unsigned i, unsigned offset) {
  return burst.frame[i] + wire::ethernet_size + offset;
}

/// The packed levels settle every prefix of up to 24 bits, and a node of the trie the rest.
void route_ipv4(Burst& burst, const PackedTop& top, const Trie& trie) {
  const TrieEntry* root = top.root();
  const PackedNode* packed = top.nodes().data();
  const TrieNode* nodes = trie.store().nodes.data();
  std::array<TrieEntry, Burst::capacity> entries;
  std::array<const TrieEntry*, Burst::capacity> next;
  const auto packed_node = [&](TrieEntry entry) {
    return packed + (entry.is_node() ? entry.slot() : 0);
  };

  for_each_packet(burst.ipv4, [&](unsigned i) {
    entries[i] = root[burst.ipv4_destination[i] >> 16].load();
    __builtin_prefetch(packed_node(entries[i]));
  });
  for_each_packet(burst.ipv4, [&](unsigned i) {
    const auto octet = static_cast<std::uint8_t>(burst.ipv4_destination[i] >> 8);
    const TrieEntry* run = packed_node(entries[i])->find(octet);
    next[i] = entries[i].is_node() ? run : &entries[i];
    __builtin_prefetch(next[i]);
  });
  for_each_packet(burst.ipv4, [&](unsigned i) {
    TrieEntry entry = *next[i];
    if (!entry.is_leaf()) [[unlikely]] {
      entry = entry.is_node()
                  ? nodes[entry.slot()][burst.ipv4_destination[i] & 0xff].load()
                  : TrieEntry::leaf(trie.lookup(header_field(burst, i, wire::ipv4_destination)), 0);
    }
    burst.target[i] = entry.value();
  });
}

/// All packets go down the trie together, a step in each round. They are sorted into those at a
/// node and those at a guard, so that no branch depends on an address.
void route_ipv6(Burst& burst, const Trie& trie) {
  const TrieEntry* root = trie.root();
  const TrieNode* nodes = trie.store().nodes.data();
  const TrieGuard* guards = trie.store().guards.data();
  std::array<const void*, Burst::capacity> next;
  std::array<unsigned, Burst::capacity> octets_used;
  PacketSet at_node = 0;
  PacketSet at_guard = 0;

  const auto address = [&](unsigned i) { return header_field(burst, i, wire::ipv6_destination); };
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

  for_each_packet(burst.ipv6, [&](unsigned i) {
    arrive(i, root[wire::load_be16(address(i))].load(), Trie::root_bits / 8);
  });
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

}  // namespace

void route(Burst& burst, const Tables& tables) {
  if (burst.ipv4 != 0) route_ipv4(burst, tables.ipv4_top, tables.ipv4);
  if (burst.ipv6 != 0) route_ipv6(burst, tables.ipv6);
}

}  // namespace segue::dataplane
