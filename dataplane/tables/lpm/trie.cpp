#include "dataplane/tables/lpm/trie.hpp"

#include <algorithm>

namespace segue::dataplane {
namespace {

// Every /16 of IPv4 may have a node, whatever the limit on routes. Beyond that, a gigabyte of
// nodes is many times what the Internet's tables need.
constexpr std::uint32_t base_nodes = 65536 + 2 * TrieStore::root_nodes;
constexpr std::uint32_t max_extra_nodes = 1 << 20;
constexpr std::uint32_t spare_guards = 8192;

TrieEntry* new_root(TrieStore& store) {
  const auto first = store.nodes.pool().allocate(TrieStore::root_nodes);
  if (!first) throw std::logic_error("no room for the root of a trie");
  return reinterpret_cast<TrieEntry*>(store.nodes.data() + *first);
}

}  // namespace

TrieStore::TrieStore(std::uint32_t routes)
    : nodes(base_nodes + std::min(2 * routes, max_extra_nodes)),
      guards(2 * routes + spare_guards) {}

Trie::Trie(IpFamily family, TrieStore& store, Reclaimer& reclaimer)
    : store_(store),
      reclaimer_(reclaimer),
      root_(new_root(store)),
      uses_guards_(family == IpFamily::ipv6) {}

void Trie::insert(const Prefix& prefix, Slot value) {
  apply({prefix.address.value(), prefix.length, 0, TrieEntry::leaf(value, prefix.length)});
}

void Trie::erase(const Prefix& prefix, TrieEntry cover) {
  apply({prefix.address.value(), prefix.length, prefix.length, cover});
}

void Trie::apply(const Update& update) {
  if (is_small_) return descend(*root_, 0, update);
  descend({root_, 0, root_bits}, update);
}

std::span<TrieEntry> Trie::Level::covered_by(AddressBits bits, unsigned length) const {
  const auto first = static_cast<std::size_t>(bits << first_bit >> (128 - end_bit + first_bit));
  return {entries + first, std::size_t{1} << (end_bit - std::min(length, end_bit))};
}

void Trie::descend(const Level& level, const Update& update) {
  for (TrieEntry& entry : level.covered_by(update.bits, update.length)) {
    descend(entry, level.end_bit, update);
  }
}

/// `entry` stands for the addresses that share their first `depth` bits with the update's prefix.
void Trie::descend(TrieEntry& entry, unsigned depth, const Update& update) {
  if (update.length <= depth) return replace_leaves(entry, update);
  if (entry.is_leaf()) {
    entry.publish(uses_guards_ ? new_guard(update.bits, update.length, entry, entry)
                               : new_node(entry));
  }
  if (entry.is_guard()) {
    // Nodes begin on octet boundaries, so nothing longer can go below a guard that ends elsewhere.
    const TrieGuard& guard = store_.guards[entry.slot()];
    const bool fits =
        update.length == guard.length || (update.length > guard.length && guard.length % 8 == 0);
    if (!fits || !guard.matches(update.bits)) split(entry, depth, update);
  }
  if (entry.is_guard()) {
    TrieGuard& guard = store_.guards[entry.slot()];
    descend(guard.hit, guard.length, update);
  } else {
    descend(level_of(entry, depth), update);
  }
  prune(entry, depth);
}

void Trie::replace_leaves(TrieEntry& entry, const Update& update) {
  if (entry.is_node()) {
    for (TrieEntry& child : store_.nodes[entry.slot()]) replace_leaves(child, update);
  } else if (entry.is_guard()) {
    replace_leaves(store_.guards[entry.slot()].hit, update);
    replace_leaves(store_.guards[entry.slot()].miss, update);
  } else if (entry.length() >= update.shortest && entry.length() <= update.length) {
    entry.publish(update.leaf);
  }
}

/// Inserts a node at the octet where the update's prefix and the guard at `entry` diverge. No
/// lookup result changes.
void Trie::split(TrieEntry& entry, unsigned depth, const Update& update) {
  const TrieEntry old = entry;
  const TrieGuard& guard = store_.guards[old.slot()];
  const unsigned shared =
      std::min({common_bits(guard.bits, update.bits), guard.length - 1, update.length - 1});
  const unsigned fork = shared / 8 * 8;

  const TrieEntry node = new_node(guard.miss);
  const bool absorbed = guard.length <= fork + 8;
  std::ranges::fill(level_of(node, fork).covered_by(guard.bits, guard.length),
                    absorbed ? guard.hit : old);
  entry.publish(fork == depth ? node : new_guard(guard.bits, fork, node, guard.miss));
  if (absorbed) reclaimer_.retire(store_.guards.pool(), old.slot());
}

/// Replaces a node or guard by a leaf if no prefix longer than `depth` is left in it.
void Trie::prune(TrieEntry& entry, unsigned depth) {
  const TrieEntry old = entry;
  if (old.is_guard()) {
    const TrieGuard& guard = store_.guards[old.slot()];
    if (guard.hit != guard.miss) return;
    entry.publish(guard.miss);
    reclaimer_.retire(store_.guards.pool(), old.slot());
  } else {
    const TrieNode& node = store_.nodes[old.slot()];
    const auto inherited = [&](TrieEntry child) {
      return child.is_leaf() && child.length() <= depth;
    };
    if (!std::ranges::all_of(node, inherited)) return;
    entry.publish(node.front());
    reclaimer_.retire(store_.nodes.pool(), old.slot());
  }
}

Trie::Level Trie::level_of(TrieEntry node, unsigned depth) {
  return {store_.nodes[node.slot()].data(), depth, depth + 8};
}

TrieEntry Trie::new_node(TrieEntry fill) {
  const Slot slot = store_.nodes.pool().take();
  store_.nodes[slot].fill(fill);
  return TrieEntry::node(slot);
}

TrieEntry Trie::new_guard(AddressBits bits, unsigned length, TrieEntry hit, TrieEntry miss) {
  const Slot slot = store_.guards.pool().take();
  store_.guards[slot] = {bits, hit, miss, length};
  return TrieEntry::guard(slot);
}

}  // namespace segue::dataplane
