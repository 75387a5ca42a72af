// A stable hash, for values that must not differ between nodes or releases.
#pragma once

#include "lib/base/bytes.hpp"

namespace segue {

inline constexpr std::uint32_t empty_fingerprint = 0x811c9dc5;

/// Computes FNV-1a. To hash several pieces, pass the previous result as `so_far`.
inline std::uint32_t fingerprint(ByteView octets, std::uint32_t so_far = empty_fingerprint) {
  for (const std::uint8_t octet : octets) so_far = (so_far ^ octet) * 0x01000193;
  return so_far;
}

}  // namespace segue
