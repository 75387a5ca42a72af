// TrieBucket::find() with one comparison, for the instruction sets that have 256-bit vectors.
#pragma once

#include <immintrin.h>

#include <cstring>

namespace segue::dataplane {

template <typename Bucket>
[[gnu::always_inline]] inline unsigned find_in_one_step(const Bucket& bucket,
                                                        typename Bucket::Key window) {
  using Keys [[gnu::vector_size(32)]] = typename Bucket::Key;
  Keys keys;
  std::memcpy(&keys, &bucket.keys, sizeof keys);
  const auto matches = Bucket::difference(keys, Keys{} + window) == 0;
  // Without a match, the count is 32, and the result is the position after the last key.
  return _tzcnt_u32(_mm256_movemask_epi8(__m256i(matches))) / sizeof window;
}

}  // namespace segue::dataplane
