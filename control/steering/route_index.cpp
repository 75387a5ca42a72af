// The index is a B+ tree whose leaves are written here, under Abseil's B-tree as its upper levels.
// The upper levels of a full table fit in the cache, and its leaves do not. Abseil cannot find a
// leaf without reading it, so a search for each prefix would wait for memory on its own. Here the
// leaves for all the prefixes of an UPDATE are found first, and then load at the same time.

#include "control/steering/route_index.hpp"

#include <absl/container/btree_set.h>

#include <algorithm>

#include "control/base/prefetch.hpp"

namespace segue::control {

/// A key, with its leading part as one word that sorts as the keys do. An IPv4 key fits whole. IPv6
/// keys tie if their first 50 bits are equal, and only then is the whole key read.
struct AbbreviatedKey {
  explicit AbbreviatedKey(const RouteKey& key) : whole(key) {
    static_assert(max_vrfs < 1U << 13);
    const IpAddress& address = key.prefix.address;
    abbreviation = std::uint64_t{raw(key.vrf)} << 51 | std::uint64_t{raw(address.family)} << 50 |
                   static_cast<std::uint64_t>(address.value() >> 78) |
                   (address.family == IpFamily::ipv4 ? key.prefix.length : 0U);
  }

  const RouteKey& key() const { return whole; }

  std::uint64_t abbreviation;
  const RouteKey& whole;
};

/// Holds the entries from its own bound up to the next leaf's bound, in order.
class IndexLeaf {
 public:
  explicit IndexLeaf(const RouteKey& bound) : bound_(bound) { abbreviations_.fill(unused); }

  const RouteKey& bound() const { return bound_; }
  bool is_full() const { return size_ == capacity; }
  std::span<const std::unique_ptr<RouteEntry>> entries() const { return {entries_.data(), size_}; }

  /// Returns the position of the first entry that can be the key's, without reading any entry.
  std::size_t first_candidate(const AbbreviatedKey& key) const {
    std::size_t position = 0;
    for (std::size_t step = capacity / 2; step != 0; step /= 2)
      position += step * (abbreviations_[position + step - 1] < key.abbreviation);
    return position + (abbreviations_[position] < key.abbreviation);
  }
  bool ties(std::size_t position, const AbbreviatedKey& key) const {
    return position < size_ && abbreviations_[position] == key.abbreviation;
  }

  /// Returns the position that the key has or would have, and its entry or null.
  std::pair<std::size_t, RouteEntry*> search(const AbbreviatedKey& key) const {
    std::size_t position = first_candidate(key);
    while (ties(position, key) && entries_[position]->key < key.whole) ++position;
    const bool is_found = ties(position, key) && entries_[position]->key == key.whole;
    return {position, is_found ? entries_[position].get() : nullptr};
  }

  RouteEntry& insert(std::size_t position, const AbbreviatedKey& key) {
    ++size_;
    std::shift_right(abbreviations_.begin() + position, abbreviations_.begin() + size_, 1);
    std::shift_right(entries_.begin() + position, entries_.begin() + size_, 1);
    abbreviations_[position] = key.abbreviation;
    return *(entries_[position] = std::make_unique<RouteEntry>(key.whole));
  }

  void erase(std::size_t position) {
    std::shift_left(abbreviations_.begin() + position, abbreviations_.begin() + size_, 1);
    std::shift_left(entries_.begin() + position, entries_.begin() + size_, 1);
    abbreviations_[--size_] = unused;
    entries_[size_].reset();
  }

  /// Moves the upper half of the entries to a new leaf.
  std::unique_ptr<IndexLeaf> split() {
    auto upper = std::make_unique<IndexLeaf>(entries_[size_ / 2]->key);
    upper->append_from(*this, size_ / 2);
    return upper;
  }

  /// Takes all the entries of the next leaf, unless the two are better kept apart. A merged leaf is
  /// at most half full, so that a prefix that comes and goes does not split it again.
  bool absorb(IndexLeaf& next) {
    if (size_ != 0 && next.size_ != 0 && size_ + next.size_ > capacity / 2) return false;
    append_from(next, 0);
    return true;
  }

 private:
  static constexpr std::uint32_t capacity = 32;
  /// Fills the unused positions, so that a search needs no branch on the size.
  static constexpr std::uint64_t unused = ~std::uint64_t{0};

  void append_from(IndexLeaf& other, std::uint32_t first) {
    for (std::size_t i = first; i < other.size_; ++i, ++size_) {
      abbreviations_[size_] = std::exchange(other.abbreviations_[i], unused);
      entries_[size_] = std::move(other.entries_[i]);
    }
    other.size_ = first;
  }

  RouteKey bound_;
  std::uint32_t size_ = 0;
  std::array<std::uint64_t, capacity> abbreviations_;
  std::array<std::unique_ptr<RouteEntry>, capacity> entries_;
};

struct RouteIndex::Tree {
  struct Slot {
    const RouteKey& key() const { return leaf->bound(); }

    std::uint64_t abbreviation;
    std::unique_ptr<IndexLeaf> leaf;
  };

  struct Less {
    using is_transparent = void;

    bool operator()(const auto& a, const auto& b) const {
      return a.abbreviation != b.abbreviation ? a.abbreviation < b.abbreviation : a.key() < b.key();
    }
  };

  /// The first leaf has the least possible key as its bound, and is never removed.
  Tree() { add(std::make_unique<IndexLeaf>(RouteKey{{IpAddress{IpFamily::ipv4}, 0}})); }

  void add(std::unique_ptr<IndexLeaf> leaf) {
    slots.insert({AbbreviatedKey(leaf->bound()).abbreviation, std::move(leaf)});
  }
  auto slot_for(const AbbreviatedKey& key) { return std::prev(slots.upper_bound(key)); }

  absl::btree_set<Slot, Less> slots;
};

RouteIndex::RouteIndex() : tree_(std::make_unique<Tree>()) {}
RouteIndex::~RouteIndex() = default;

RouteEntry* RouteIndex::find(const RouteKey& key) const {
  const AbbreviatedKey wanted(key);
  return tree_->slot_for(wanted)->leaf->search(wanted).second;
}

RouteEntry& RouteIndex::find_or_add(const RouteKey& key) {
  const AbbreviatedKey wanted(key);
  IndexLeaf& leaf = *tree_->slot_for(wanted)->leaf;
  const auto [position, entry] = leaf.search(wanted);
  if (entry != nullptr) return *entry;
  if (!leaf.is_full()) return leaf.insert(position, wanted);
  tree_->add(leaf.split());
  return find_or_add(key);
}

void RouteIndex::erase(const RouteEntry& entry) {
  const AbbreviatedKey wanted(entry.key);
  const auto slot = tree_->slot_for(wanted);
  slot->leaf->erase(slot->leaf->search(wanted).first);
  auto& slots = tree_->slots;
  if (slot != slots.begin() && std::prev(slot)->leaf->absorb(*slot->leaf)) {
    slots.erase(slot);
  } else if (const auto next = std::next(slot);
             next != slots.end() && slot->leaf->absorb(*next->leaf)) {
    slots.erase(next);
  }
}

/// Each loop reads what the loop before it has started to load: leaves, entries, and then routes.
void RouteIndex::prefetch(std::span<const RouteKey> keys) const {
  absl::InlinedVector<const IndexLeaf*, 16> leaves;
  for (const RouteKey& key : keys)
    control::prefetch(*leaves.emplace_back(tree_->slot_for(AbbreviatedKey(key))->leaf.get()));

  absl::InlinedVector<const RouteEntry*, 16> entries;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const AbbreviatedKey wanted(keys[i]);
    const std::size_t position = leaves[i]->first_candidate(wanted);
    if (leaves[i]->ties(position, wanted))
      control::prefetch(*entries.emplace_back(leaves[i]->entries()[position].get()));
  }

  for (const RouteEntry* entry : entries) {
    for (const HeldRoute& route : entry->routes) control::prefetch(*route);
  }
}

std::vector<RouteEntry*> RouteIndex::after(const std::optional<RouteKey>& last,
                                           std::size_t count) const {
  auto slot = tree_->slots.begin();
  std::size_t first = 0;
  if (last) {
    const AbbreviatedKey passed(*last);
    slot = tree_->slot_for(passed);
    const auto [position, entry] = slot->leaf->search(passed);
    first = position + (entry != nullptr ? 1 : 0);
  }
  std::vector<RouteEntry*> entries;
  for (; slot != tree_->slots.end(); ++slot, first = 0) {
    for (const auto& entry : slot->leaf->entries().subspan(first)) {
      if (entries.size() == count) return entries;
      control::prefetch(*entries.emplace_back(entry.get()));
    }
  }
  return entries;
}

}  // namespace segue::control
