// The memory of the tries, as the lcores read it. trie.hpp describes the structure.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>

#include "dataplane/tables/memory/buddy_pool.hpp"
#include "lib/base/atomic.hpp"
#include "lib/net/address.hpp"

namespace segue::dataplane {

/// One word of a trie: a leaf, or the place of a guard, a node or a run of buckets.
class TrieEntry {
 public:
  enum class Kind : std::uint8_t { leaf, guard, node, buckets };

  static constexpr unsigned value_bits = 22;
  static constexpr unsigned slot_bits = 24;
  static constexpr std::uint32_t value_mask = (1U << value_bits) - 1;

  TrieEntry() = default;

  /// `length` is the length of the prefix that the leaf came from.
  static TrieEntry leaf(Slot value, unsigned length) {
    return TrieEntry(length << value_bits | value);
  }

  /// The object takes 2^`stride` cache lines, from `slot` on.
  TrieEntry(Kind kind, Slot slot, unsigned stride)
      : word_(std::uint32_t{raw(kind)} << kind_shift | slot << stride_bits | stride) {}

  Kind kind() const { return static_cast<Kind>(word_ >> kind_shift); }
  bool is_leaf() const { return kind() == Kind::leaf; }

  // Valid only for a leaf.
  Slot value() const { return word_ & value_mask; }
  unsigned length() const { return word_ >> value_bits; }

  // Valid for the other kinds.
  Slot slot() const { return word_ >> stride_bits & slot_mask; }
  unsigned stride() const { return word_ & stride_mask; }
  std::uint32_t lines() const { return 1U << stride(); }

  /// Returns the one line of the object that matters to an address whose next 32 bits are `bits`.
  Slot line_for(std::uint32_t bits) const { return line_for(word_, bits); }

  /// The same for an entry's word. The operands may also be vectors.
  template <typename Word>
  [[gnu::always_inline]] static Word line_for(Word entry, Word bits) {
    return (entry >> stride_bits & slot_mask) + (bits >> 1 >> (31 - (entry & stride_mask)));
  }

  TrieEntry load() const { return TrieEntry(load_acquire(word_)); }
  void publish(TrieEntry entry) { store_release(word_, entry.word_); }

  /// Among leaves, the one from the longer prefix is the greater.
  friend auto operator<=>(TrieEntry, TrieEntry) = default;

 private:
  static constexpr unsigned kind_shift = 30;
  static constexpr unsigned stride_bits = 3;
  static constexpr std::uint32_t stride_mask = (1U << stride_bits) - 1;
  static constexpr std::uint32_t slot_mask = (1U << slot_bits) - 1;

  explicit TrieEntry(std::uint32_t word) : word_(word) {}

  std::uint32_t word_;
};

/// An entry for each value of the address's next octet.
struct alignas(cache_line) TrieNode : std::array<TrieEntry, 256> {
  static constexpr unsigned stride = 4;
};

/// An address whose first `length` bits match `bits` continues at `hit`. Any other ends at `miss`.
struct alignas(cache_line) TrieGuard {
  AddressBits bits;
  TrieEntry hit;
  TrieEntry miss;
  std::uint32_t length;  ///< A multiple of 8.

  bool matches(AddressBits address) const { return (address ^ bits) >> (128 - length) == 0; }
};

/// A few prefixes in one cache line, longest first. A key holds the bits of its prefix that follow
/// the bucket's place in the trie, and then a 1 to mark their end. The keys after the last prefix
/// are 0, which matches every address.
template <typename KeyType>
struct alignas(cache_line) TrieBucket {
  using Key = KeyType;

  static constexpr unsigned key_bits = std::numeric_limits<Key>::digits;
  static constexpr unsigned lanes = 256 / key_bits;  ///< The keys fill one 256-bit vector.
  static constexpr unsigned capacity = std::min(lanes, 7U);

  /// Returns the bits of an address that follow its first `depth` bits, as many as a key has.
  static Key window(AddressBits address, unsigned depth) {
    return static_cast<Key>(address << depth >> (128 - key_bits));
  }

  /// Returns zero if the key matches the window. The operands may also be vectors.
  template <typename Keys>
  [[gnu::always_inline]] static Keys difference(Keys keys, Keys window) {
    return (keys ^ window) & (keys ^ -keys);
  }

  /// Returns the position of the first key that matches.
  unsigned find(Key window) const {
    unsigned position = capacity;
    for (unsigned i = capacity; i-- > 0;)
      position = difference(keys[i], window) == 0 ? i : position;
    return position;
  }

  std::array<Key, lanes> keys;
  std::array<TrieEntry, capacity + 1> leaves;
};

using Ipv4Bucket = TrieBucket<std::uint32_t>;
using Ipv6Bucket = TrieBucket<std::uint64_t>;

/// The nodes, guards and buckets of all the tries.
struct TrieStore {
  struct alignas(cache_line) Line {
    std::array<std::byte, cache_line> octets;
  };

  explicit TrieStore(std::uint32_t routes);

  /// Whether there is certainly enough free memory for this many insertions.
  bool has_room_for(std::size_t insertions) const;

  template <typename Object>
  const Object& at(Slot slot) const {
    return reinterpret_cast<const Object&>(lines[slot]);
  }
  template <typename Object>
  Object& at(Slot slot) {
    return reinterpret_cast<Object&>(lines[slot]);
  }

  /// Returns the value for an address, starting from `entry`, which its first `depth` bits led to.
  /// This is the reference for the packet path's version, in pipeline/route.hpp.
  Slot walk(TrieEntry entry, unsigned depth, const IpAddress& address) const;

  Arena<Line, BuddyPool> lines;
};

}  // namespace segue::dataplane
