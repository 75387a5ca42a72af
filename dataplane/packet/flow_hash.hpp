// The flow hash, written once for a single word and for vectors of words. Headends with the same
// seed must agree on it from one release to the next, so it must not change.
//
// Words are taken from the packet as a little-endian machine loads them.
#pragma once

#include <cstdint>

namespace segue::dataplane {

inline constexpr std::uint32_t golden_ratio = 0x9e3779b1;

/// Spreads every bit over the whole word. The constants are those of MurmurHash3's finaliser.
template <typename Word>
[[gnu::always_inline]] inline Word avalanche(Word word) {
  word = (word ^ word >> 16) * 0x85ebca6bU;
  word = (word ^ word >> 13) * 0xc2b2ae35U;
  return word ^ word >> 16;
}

template <typename Word, typename... Words>
[[gnu::always_inline]] inline Word flow_hash(Word seed, Words... words) {
  Word hash = seed;
  ((hash = (hash ^ words) * golden_ratio, hash ^= hash >> 15), ...);
  return avalanche(hash);
}

template <typename Word>
[[gnu::always_inline]] inline Word byte_swap(Word word) {
  return word << 24 | (word & 0xff00U) << 8 | (word >> 8 & 0xff00U) | word >> 24;
}

/// The first four octets of the outer header: version, traffic class, and a flow label that is
/// never zero (RFC 6438).
template <typename Word>
[[gnu::always_inline]] inline Word outer_word(Word traffic_class, Word hash) {
  const Word label = hash >> 12;
  const Word one_if_zero = (label - 1U) >> 31;
  return byte_swap(6U << 28 | traffic_class << 20 | label | one_if_zero);
}

}  // namespace segue::dataplane
