// The stages for a CPU without AVX2. They use the scalar parser and the scalar bucket search.

#include <emmintrin.h>

#include "dataplane/vector/instantiate.hpp"

namespace segue::dataplane {
namespace {

struct Sse2 {
  static constexpr unsigned count = 4;
  using Words [[gnu::vector_size(16)]] = std::uint32_t;
  using Reals [[gnu::vector_size(16)]] = float;
  using Shorts [[gnu::vector_size(8)]] = std::uint16_t;
  using Halves [[gnu::vector_size(16)]] = std::uint16_t;

  struct Quad {
    Words first, second, third, fourth;
  };

  static Quad quad(const std::uint8_t* const* pointers, std::size_t offset) {
    const auto row = [&](unsigned i) { return wire::load<__m128i>(pointers[i] + offset); };
    const __m128i low01 = _mm_unpacklo_epi32(row(0), row(1));
    const __m128i high01 = _mm_unpackhi_epi32(row(0), row(1));
    const __m128i low23 = _mm_unpacklo_epi32(row(2), row(3));
    const __m128i high23 = _mm_unpackhi_epi32(row(2), row(3));
    return {Words(_mm_unpacklo_epi64(low01, low23)), Words(_mm_unpackhi_epi64(low01, low23)),
            Words(_mm_unpacklo_epi64(high01, high23)), Words(_mm_unpackhi_epi64(high01, high23))};
  }

  static unsigned set(auto words) { return _mm_movemask_ps(__m128(words)); }
  static Words blend(unsigned set, Words yes, Words no) {
    return (Words{1, 2, 4, 8} & set) != 0 ? yes : no;
  }
  static unsigned find(const auto& bucket, auto window) { return bucket.find(window); }
};

}  // namespace

const VectorStages plain_stages = vector_stages<Sse2>(parse_plain);

}  // namespace segue::dataplane
