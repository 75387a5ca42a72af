#include "dataplane/tables/lpm/trie_store.hpp"

namespace segue::dataplane {
namespace {

/// The worst insertion turns a run of buckets into a node with 64 buckets below it, and then has to
/// separate the prefixes of one bucket with several more nodes and guards.
constexpr std::size_t max_lines_per_insertion = 256;

/// Enough for the largest transaction at its worst, twice over.
constexpr std::size_t base_lines = 1 << 21;

/// Real tables take less than two lines for each route, so the total, of a gibibyte at most, is
/// many times what the Internet's tables need.
constexpr std::size_t lines_per_route = 32;

template <typename Bucket>
TrieEntry search(const TrieStore& store, TrieEntry buckets, unsigned depth, AddressBits address) {
  const auto& bucket = store.at<Bucket>(buckets.line_for(Ipv4Bucket::window(address, depth)));
  return bucket.leaves[bucket.find(Bucket::window(address, depth))].load();
}

}  // namespace

TrieStore::TrieStore(std::uint32_t routes)
    : lines(static_cast<std::uint32_t>(std::min(base_lines + lines_per_route * routes,
                                                std::size_t{1} << TrieEntry::slot_bits))) {}

bool TrieStore::has_room_for(std::size_t insertions) const {
  return lines.pool().can_take(insertions * max_lines_per_insertion);
}

Slot TrieStore::walk(TrieEntry entry, unsigned depth, const IpAddress& address) const {
  while (!entry.is_leaf()) {
    if (entry.kind() == TrieEntry::Kind::node) {
      entry = at<TrieNode>(entry.slot())[address.octets[depth / 8]].load();
      depth += 8;
    } else if (entry.kind() == TrieEntry::Kind::guard) {
      const auto& guard = at<TrieGuard>(entry.slot());
      entry = (guard.matches(address.value()) ? guard.hit : guard.miss).load();
      depth = guard.length;
    } else if (address.family == IpFamily::ipv4) {
      entry = search<Ipv4Bucket>(*this, entry, depth, address.value());
    } else {
      entry = search<Ipv6Bucket>(*this, entry, depth, address.value());
    }
  }
  return entry.value();
}

}  // namespace segue::dataplane
