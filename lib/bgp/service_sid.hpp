// An SRv6 service SID as BGP carries it (RFC 9252, sections 3 and 4).
#pragma once

#include <cstdint>
#include <optional>

#include "lib/base/result.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue {

/// The label of a route that has no bits of its SID there.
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

  /// The whole SID of a route, which has a label if it is a VPN's; or why it cannot be used.
  Result<Sid> complete(std::optional<std::uint32_t> label) const;

  /// Takes the function out of the SID, and returns it as a label. There must be a structure with
  /// 1 to 20 bits of function.
  std::uint32_t transpose();

  Sid sid;
  std::uint16_t behavior = 0;
  std::optional<Structure> structure{};

  friend auto operator<=>(const ServiceSid&, const ServiceSid&) = default;
};

}  // namespace segue
