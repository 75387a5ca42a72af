// Operations on uSID containers (RFC 9800), with 128-bit vectors.
#pragma once

#include <smmintrin.h>

#include <bit>

#include "dataplane/packet/wire.hpp"
#include "lib/srv6/service.hpp"

namespace segue::dataplane {

using SidVector [[gnu::vector_size(16)]] = std::int8_t;

inline constexpr SidVector octet_positions{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

/// Like next_csid_of(), for lengths in octets. Returns false if the container has no further CSID.
[[gnu::always_inline]] inline bool shift_csids(Sid& container, unsigned block, unsigned csid) {
  const SidVector follows_block = octet_positions >= static_cast<std::int8_t>(block);
  const SidVector indexes = octet_positions + (follows_block & static_cast<std::int8_t>(csid));
  // A negative index makes the shuffle yield zero.
  const __m128i shifted = _mm_shuffle_epi8(wire::load<__m128i>(container.octets.data()),
                                           __m128i(indexes | (indexes > 15)));
  wire::store(container.octets.data(), shifted);
  return _mm_testz_si128(shifted, __m128i(follows_block)) == 0;
}

/// Like Service::packed_into(). Replaces the service SID at `sid` by the container with the SID's
/// CSID appended. Returns false, and changes nothing, if that cannot be done. The container's
/// extent must be known.
[[gnu::always_inline]] inline bool pack_service(std::uint8_t* sid, SidExtent extent,
                                                const Sid& container, SidExtent used) {
  const auto service = wire::load<SidVector>(sid);
  const auto before = wire::load<SidVector>(container.octets.data());
  const auto equal = static_cast<unsigned>(_mm_movemask_epi8(__m128i(service == before)));
  const int shift = used.end - used.block;
  if (extent.block != used.block || std::countr_one(equal) < used.block ||
      extent.end + shift > int{sizeof(Sid)}) {
    return false;
  }
  const SidVector indexes = (octet_positions - static_cast<std::int8_t>(shift)) |
                            (octet_positions < static_cast<std::int8_t>(used.end));
  wire::store(sid, before | SidVector(_mm_shuffle_epi8(__m128i(service), __m128i(indexes))));
  return true;
}

}  // namespace segue::dataplane
