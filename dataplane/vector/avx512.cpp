#include <immintrin.h>

#include "dataplane/pipeline/parse_lanes.hpp"
#include "dataplane/vector/bucket_search.hpp"
#include "dataplane/vector/instantiate.hpp"

namespace segue::dataplane {
namespace {

struct Avx512 {
  static constexpr unsigned count = 16;
  using Words [[gnu::vector_size(64)]] = std::uint32_t;
  using Reals [[gnu::vector_size(64)]] = float;
  using Shorts [[gnu::vector_size(32)]] = std::uint16_t;
  using Halves [[gnu::vector_size(64)]] = std::uint16_t;

  struct Quad {
    Words first, second, third, fourth;
  };

  static Quad quad(const std::uint8_t* const* frames, std::size_t offset) {
    // A row has every fourth frame, so that transposing each quarter leaves the lanes in order.
    const auto row = [&](unsigned i) {
      const auto part = [&](unsigned frame) { return wire::load<__m128i>(frames[frame] + offset); };
      __m512i words = _mm512_castsi128_si512(part(i));
      words = _mm512_mask_broadcast_i32x4(words, 0x00f0, part(i + 4));
      words = _mm512_mask_broadcast_i32x4(words, 0x0f00, part(i + 8));
      return _mm512_mask_broadcast_i32x4(words, 0xf000, part(i + 12));
    };
    const __m512i low01 = _mm512_unpacklo_epi32(row(0), row(1));
    const __m512i high01 = _mm512_unpackhi_epi32(row(0), row(1));
    const __m512i low23 = _mm512_unpacklo_epi32(row(2), row(3));
    const __m512i high23 = _mm512_unpackhi_epi32(row(2), row(3));
    return {Words(_mm512_unpacklo_epi64(low01, low23)), Words(_mm512_unpackhi_epi64(low01, low23)),
            Words(_mm512_unpacklo_epi64(high01, high23)),
            Words(_mm512_unpackhi_epi64(high01, high23))};
  }

  static unsigned set(auto condition) { return _mm512_movepi32_mask(__m512i(condition)); }
  static Words blend(unsigned set, Words yes, Words no) {
    return Words(_mm512_mask_blend_epi32(static_cast<__mmask16>(set), __m512i(no), __m512i(yes)));
  }
  static unsigned find(const auto& bucket, auto window) { return find_in_one_step(bucket, window); }
};

}  // namespace

const VectorStages avx512_stages = vector_stages<Avx512>(LaneParser<Avx512>::parse);

}  // namespace segue::dataplane
