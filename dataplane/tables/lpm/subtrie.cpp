#include "dataplane/tables/lpm/subtrie.hpp"

#include <algorithm>
#include <optional>
#include <ranges>
#include <tuple>

namespace segue::dataplane {
namespace {

/// Returns the number that the `count` bits after the first `depth` bits of an address make.
std::uint32_t index_at(AddressBits address, unsigned depth, unsigned count) {
  return static_cast<std::uint32_t>(std::uint64_t{Ipv4Bucket::window(address, depth)} << count >>
                                    32);
}

/// Returns the fewest address bits that spread the routes over buckets so that each has room, or
/// nullopt if buckets cannot hold the routes compactly.
template <typename Bucket>
std::optional<unsigned> stride_for(const Subtrie& subtrie) {
  const auto& routes = subtrie.routes;
  if (routes.size() > Subtrie::max_routes_in_buckets ||
      routes.front().leaf.length() >= subtrie.depth + Bucket::key_bits) {
    return std::nullopt;
  }
  const std::size_t most = std::min<std::size_t>(
      2 * routes.size(), Bucket::key_bits == 32 ? 1U << TrieNode::stride : BuddyPool::largest_run);
  for (unsigned stride = 0; 1U << stride <= most; ++stride) {
    std::array<std::uint8_t, BuddyPool::largest_run> keys{};
    const auto fits = [&](const TrieRoute& route) {
      return route.leaf.length() <= subtrie.depth + stride ||
             ++keys[index_at(route.bits, subtrie.depth, stride)] <= Bucket::capacity;
    };
    if (std::ranges::all_of(routes, fits)) return stride;
  }
  return std::nullopt;
}

template <typename Bucket>
TrieEntry build_buckets(const Subtrie& subtrie, unsigned stride, TrieStore& store) {
  const TrieEntry entry(TrieEntry::Kind::buckets, store.lines.pool().take(1U << stride), stride);
  const std::span buckets(&store.at<Bucket>(entry.slot()), entry.lines());
  std::ranges::fill(buckets, Bucket{});
  std::array<std::uint8_t, BuddyPool::largest_run> used{};
  std::array<TrieEntry, BuddyPool::largest_run> covers;
  covers.fill(subtrie.cover);

  for (const auto& [bits, leaf] : subtrie.routes) {
    const unsigned length = leaf.length() - subtrie.depth;
    const std::uint32_t index = index_at(bits, subtrie.depth, stride);
    if (length > stride) {
      const auto end_mark = typename Bucket::Key{1} << (Bucket::key_bits - 1 - length);
      buckets[index].keys[used[index]] = Bucket::window(bits, subtrie.depth) | end_mark;
      buckets[index].leaves[used[index]++] = leaf;
    } else {
      for (TrieEntry& cover : std::span(covers).subspan(index, 1U << (stride - length)))
        cover = std::max(cover, leaf);
    }
  }
  for (std::size_t i = 0; i < buckets.size(); ++i) buckets[i].leaves[used[i]] = covers[i];
  return entry;
}

/// Returns the number of leading bits, in whole octets, that all the routes have in common.
unsigned shared_length(const Subtrie& subtrie) {
  unsigned length = 128;
  for (const auto& [bits, leaf] : subtrie.routes)
    length = std::min({length, leaf.length(), common_bits(bits, subtrie.routes.front().bits)});
  return length / 8 * 8;
}

/// Builds the part of a subtrie whose addresses share their first `depth` bits with `address`.
template <typename Bucket>
TrieEntry build_part(const Subtrie& whole, AddressBits address, unsigned depth, TrieStore& store) {
  Subtrie part{depth, whole.cover};
  for (const auto& [bits, leaf] : whole.routes) {
    if (common_bits(bits, address) >= std::min(depth, leaf.length())) part.add(bits, leaf);
  }
  return part.build<Bucket>(store);
}

template <typename Bucket>
TrieEntry build_node(const Subtrie& subtrie, TrieStore& store) {
  const TrieEntry entry = new_node(store, subtrie.cover);
  const std::span children(store.at<TrieNode>(entry.slot()));
  const unsigned depth = subtrie.depth + 8;
  // The shortest routes come first here, so that longer ones overwrite them.
  for (const auto& [bits, leaf] : std::views::reverse(subtrie.routes)) {
    const std::uint32_t index = index_at(bits, subtrie.depth, 8);
    if (leaf.length() <= depth) {
      std::ranges::fill(children.subspan(index, 1U << (depth - leaf.length())), leaf);
    } else if (children[index].is_leaf()) {
      children[index] = build_part<Bucket>(subtrie, bits, depth, store);
    }
  }
  return entry;
}

}  // namespace

template <typename Bucket>
TrieEntry Subtrie::build(TrieStore& store) {
  if (routes.empty()) return cover;
  std::ranges::sort(routes, [](const TrieRoute& a, const TrieRoute& b) {
    return std::tie(a.leaf, a.bits) > std::tie(b.leaf, b.bits);
  });
  routes.erase(std::unique(routes.begin(), routes.end()), routes.end());
  if (const auto stride = stride_for<Bucket>(*this))
    return build_buckets<Bucket>(*this, *stride, store);

  // An IPv4 trie is too shallow to gain from guards.
  const unsigned shared = std::is_same_v<Bucket, Ipv6Bucket> ? shared_length(*this) : depth;
  if (shared == depth) return build_node<Bucket>(*this, store);
  const AddressBits bits = routes.front().bits;
  return new_guard(store, {bits, build_part<Bucket>(*this, bits, shared, store), cover, shared});
}

template TrieEntry Subtrie::build<Ipv4Bucket>(TrieStore& store);
template TrieEntry Subtrie::build<Ipv6Bucket>(TrieStore& store);

TrieEntry new_node(TrieStore& store, TrieEntry fill) {
  const Slot slot = store.lines.pool().take(1U << TrieNode::stride);
  store.at<TrieNode>(slot).fill(fill);
  return {TrieEntry::Kind::node, slot, TrieNode::stride};
}

TrieEntry new_guard(TrieStore& store, const TrieGuard& guard) {
  const Slot slot = store.lines.pool().take(1);
  store.at<TrieGuard>(slot) = guard;
  return {TrieEntry::Kind::guard, slot, 0};
}

}  // namespace segue::dataplane
