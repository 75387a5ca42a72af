#include <immintrin.h>

#include "dataplane/pipeline/parse_lanes.hpp"
#include "dataplane/vector/bucket_search.hpp"
#include "dataplane/vector/instantiate.hpp"

namespace segue::dataplane {
namespace {

struct Avx2 {
  static constexpr unsigned count = 8;
  using Words [[gnu::vector_size(32)]] = std::uint32_t;
  using Reals [[gnu::vector_size(32)]] = float;
  using Shorts [[gnu::vector_size(16)]] = std::uint16_t;
  using Halves [[gnu::vector_size(32)]] = std::uint16_t;

  struct Quad {
    Words first, second, third, fourth;
  };

  static Quad quad(const std::uint8_t* const* frames, std::size_t offset) {
    // A row has every fourth frame, so that transposing each half leaves the lanes in order.
    const auto row = [&](unsigned i) {
      return _mm256_set_m128i(wire::load<__m128i>(frames[i + 4] + offset),
                              wire::load<__m128i>(frames[i] + offset));
    };
    const __m256i low01 = _mm256_unpacklo_epi32(row(0), row(1));
    const __m256i high01 = _mm256_unpackhi_epi32(row(0), row(1));
    const __m256i low23 = _mm256_unpacklo_epi32(row(2), row(3));
    const __m256i high23 = _mm256_unpackhi_epi32(row(2), row(3));
    return {Words(_mm256_unpacklo_epi64(low01, low23)), Words(_mm256_unpackhi_epi64(low01, low23)),
            Words(_mm256_unpacklo_epi64(high01, high23)),
            Words(_mm256_unpackhi_epi64(high01, high23))};
  }

  static unsigned set(auto condition) { return _mm256_movemask_ps(__m256(condition)); }
  static Words blend(unsigned set, Words yes, Words no) {
    return (Words{1, 2, 4, 8, 16, 32, 64, 128} & set) != 0 ? yes : no;
  }
  static unsigned find(const auto& bucket, auto window) { return find_in_one_step(bucket, window); }
};

}  // namespace

const VectorStages avx2_stages = vector_stages<Avx2>(LaneParser<Avx2>::parse);

}  // namespace segue::dataplane
