// A service SID as the headend sends it, and what is needed to pack it into the last NEXT-CSID
// (uSID) container of a segment list (RFC 9800, section 6.2).
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "lib/net/address.hpp"

namespace segue {

/// The part of a SID or container that is in use: a locator block, and the octets up to `end`. The
/// remaining octets are zero. All zeros means that this is unknown, and so nothing is packed.
struct SidExtent {
  /// Returns all zeros unless both lengths are whole octets, and something follows the block.
  static constexpr SidExtent of_bits(unsigned block, unsigned end) {
    if (block == 0 || end <= block || end > 128 || block % 8 != 0 || end % 8 != 0) return {};
    return {static_cast<std::uint8_t>(block / 8), static_cast<std::uint8_t>(end / 8)};
  }

  /// Whether the SID has bits set after its block and none after `end`, or the extent is unknown. A
  /// CSID of zero would be taken for the end of the container.
  bool describes(const Sid& sid) const {
    const auto is_zero_from = [&](unsigned first) {
      return std::all_of(sid.octets.begin() + first, sid.octets.end(),
                         [](std::uint8_t octet) { return octet == 0; });
    };
    return *this == of_bits(8U * block, 8U * end) &&
           (block == 0 || (is_zero_from(end) && !is_zero_from(block)));
  }

  /// Returns the extent of a SID with this structure, or all zeros if the SID does not match it.
  static SidExtent of(const Sid& sid, const auto& structure) {
    const SidExtent extent = of_bits(structure.block, 0U + structure.block + structure.node +
                                                          structure.function + structure.argument);
    return extent.describes(sid) ? extent : SidExtent{};
  }

  std::uint8_t block = 0;
  std::uint8_t end = 0;

  friend auto operator<=>(SidExtent, SidExtent) = default;
};

struct Service {
  /// Returns the container with this SID's CSID appended, or nullopt if their locator blocks differ
  /// or the container is too full.
  std::optional<Sid> packed_into(Sid container, SidExtent used) const {
    const auto* csid = sid.octets.begin() + extent.block;
    const unsigned length = extent.end - extent.block;
    if (used.block == 0 || used.block != extent.block || used.end + length > sizeof(Sid) ||
        !std::equal(sid.octets.begin(), csid, container.octets.begin())) {
      return std::nullopt;
    }
    std::copy_n(csid, length, container.octets.begin() + used.end);
    return container;
  }

  /// Whether `last` is this SID, or a container that ends with its CSID.
  bool ends(const Sid& last) const {
    for (auto used = extent.block; used != 0 && used < sizeof(Sid); ++used) {
      Sid container{};
      std::copy_n(last.octets.begin(), used, container.octets.begin());
      if (packed_into(container, {extent.block, used}) == last) return true;
    }
    return last == sid;
  }

  Sid sid;
  SidExtent extent{};

  friend auto operator<=>(const Service&, const Service&) = default;
};

}  // namespace segue
