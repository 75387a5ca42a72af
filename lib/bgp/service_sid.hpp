// An SRv6 service SID as BGP carries it (RFC 9252, sections 3 and 4).
#pragma once

#include <cstdint>
#include <optional>

#include "lib/base/result.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue {

/// The label that a route carries when no bits of its SID are transposed into the label field.
inline constexpr std::uint32_t implicit_null = 3;

struct ServiceSid {
  struct Structure {
    std::uint8_t block = 0;
    std::uint8_t node = 0;
    std::uint8_t function = 0;
    std::uint8_t argument = 0;
    std::uint8_t transposition_length = 0;
    std::uint8_t transposition_offset = 0;

    friend auto operator<=>(const Structure&, const Structure&) = default;
  };

  /// Returns the full SID, with any transposed bits restored from `label`, which only VPN routes
  /// have. The error says why the SID is unusable.
  Result<Sid> complete(std::optional<std::uint32_t> label) const;

  /// Removes the function bits from the SID and returns them as a label. `structure` must be set,
  /// with a function length of 1 to 20 bits.
  std::uint32_t transpose();

  Sid sid;
  std::uint16_t behavior = 0;
  std::optional<Structure> structure{};

  friend auto operator<=>(const ServiceSid&, const ServiceSid&) = default;
};

}  // namespace segue
