#include "dataplane/tables/lpm/trie.hpp"

#include <algorithm>

namespace segue::dataplane {

template <typename Bucket>
void Trie<Bucket>::insert(const Prefix& prefix, Slot value) {
  descend_level(root_, 0,
                {prefix.address.value(), prefix.length, 0, TrieEntry::leaf(value, prefix.length)});
}

template <typename Bucket>
void Trie<Bucket>::erase(const Prefix& prefix, TrieEntry cover) {
  descend_level(root_, 0, {prefix.address.value(), prefix.length, prefix.length, cover});
}

/// `level` is the root or a node. The address bits after the first `depth` choose among its
/// entries.
template <typename Bucket>
void Trie<Bucket>::descend_level(std::span<TrieEntry> level, unsigned depth, const Update& update) {
  const auto width = static_cast<unsigned>(std::countr_zero(level.size()));
  const auto first = static_cast<std::size_t>(update.bits << depth >> (128 - width));
  const unsigned free_bits = depth + width - std::min(update.length, depth + width);
  for (TrieEntry& entry : level.subspan(first, std::size_t{1} << free_bits))
    descend(entry, depth + width, update);
}

/// `entry` stands for the addresses that share their first `depth` bits with the update's prefix.
template <typename Bucket>
void Trie<Bucket>::descend(TrieEntry& entry, unsigned depth, const Update& update) {
  if (update.length <= depth) return replace_leaves(entry, update);
  if (entry.is_leaf() || entry.kind() == TrieEntry::Kind::buckets)
    return change_buckets(entry, depth, update);
  if (entry.kind() == TrieEntry::Kind::guard) {
    const auto& guard = store_.at<TrieGuard>(entry.slot());
    if (update.length < guard.length || !guard.matches(update.bits)) split(entry, depth, update);
  }
  if (entry.kind() == TrieEntry::Kind::guard) {
    auto& guard = store_.at<TrieGuard>(entry.slot());
    descend(guard.hit, guard.length, update);
  } else {
    descend_level(store_.at<TrieNode>(entry.slot()), depth, update);
  }
  if (!update.inserts()) prune(entry, depth);
}

template <typename Bucket>
void Trie<Bucket>::replace_leaves(TrieEntry& entry, const Update& update) {
  switch (entry.kind()) {
    case TrieEntry::Kind::leaf:
      if (entry.length() >= update.shortest && entry.length() <= update.length)
        entry.publish(update.leaf);
      return;
    case TrieEntry::Kind::guard:
      replace_leaves(store_.at<TrieGuard>(entry.slot()).hit, update);
      return replace_leaves(store_.at<TrieGuard>(entry.slot()).miss, update);
    case TrieEntry::Kind::node:
      for (TrieEntry& child : store_.at<TrieNode>(entry.slot())) replace_leaves(child, update);
      return;
    case TrieEntry::Kind::buckets:
      return for_each_leaf<Bucket>(
          store_, entry, 0, 8, [&](AddressBits, TrieEntry& leaf) { replace_leaves(leaf, update); });
  }
}

/// Keys never change under a reader, so a new prefix needs new buckets. Any other update changes
/// only leaves. The key of an erased prefix stays, with its cover's leaf, until the next rebuild.
template <typename Bucket>
void Trie<Bucket>::change_buckets(TrieEntry& entry, unsigned depth, const Update& update) {
  Subtrie subtrie{depth};
  bool was_present = false;
  const auto visit = [&](AddressBits address, TrieEntry& leaf) {
    if (leaf.length() == update.length && first_bits(address, update.length) == update.bits) {
      leaf.publish(update.leaf);
      was_present = true;
    }
    subtrie.add(address, leaf);
  };
  if (entry.is_leaf()) {
    subtrie.cover = entry;
  } else {
    for_each_leaf<Bucket>(store_, entry, update.bits, depth, visit);
  }
  if (update.inserts() && !was_present) {
    subtrie.add(update.bits, update.leaf);
    replace(entry, subtrie.build<Bucket>(store_));
  } else if (subtrie.routes.empty()) {
    replace(entry, subtrie.cover);
  }
}

/// Inserts a node at the octet where the update's prefix and the guard at `entry` diverge. No
/// lookup result changes.
template <typename Bucket>
void Trie<Bucket>::split(TrieEntry& entry, unsigned depth, const Update& update) {
  const auto& guard = store_.at<TrieGuard>(entry.slot());
  const unsigned fork = std::min(common_bits(guard.bits, update.bits), update.length - 1) / 8 * 8;
  const bool is_absorbed = guard.length == fork + 8;

  const TrieEntry node = new_node(store_, guard.miss);
  store_.at<TrieNode>(node.slot())[octets_of(guard.bits)[fork / 8]] =
      is_absorbed ? guard.hit : entry;
  const TrieEntry top =
      fork == depth ? node : new_guard(store_, {guard.bits, node, guard.miss, fork});
  is_absorbed ? replace(entry, top) : entry.publish(top);
}

/// Replaces a node or guard by a leaf if no prefix longer than `depth` is left in it.
template <typename Bucket>
void Trie<Bucket>::prune(TrieEntry& entry, unsigned depth) {
  if (entry.kind() == TrieEntry::Kind::guard) {
    const auto& guard = store_.at<TrieGuard>(entry.slot());
    if (guard.hit == guard.miss) replace(entry, guard.miss);
  } else {
    const auto& node = store_.at<TrieNode>(entry.slot());
    const auto is_inherited = [&](TrieEntry child) {
      return child.is_leaf() && child.length() <= depth;
    };
    if (std::ranges::all_of(node, is_inherited)) replace(entry, node.front());
  }
}

/// Publishes the replacement, and retires the object that the entry pointed to.
template <typename Bucket>
void Trie<Bucket>::replace(TrieEntry& entry, TrieEntry replacement) {
  const TrieEntry old = entry;
  entry.publish(replacement);
  if (!old.is_leaf()) reclaimer_.retire(store_.lines.pool(), old.slot(), old.lines());
}

template class Trie<Ipv4Bucket>;
template class Trie<Ipv6Bucket>;

}  // namespace segue::dataplane
