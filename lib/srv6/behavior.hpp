// SRv6 endpoint behaviors and flavors (RFC 8986, section 4; RFC 9800, section 4.1).
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "lib/base/utility.hpp"
#include "lib/net/port.hpp"

namespace segue {

/// The numeric values are part of the ring's format, so add new behaviors at the end.
enum class Behavior : std::uint8_t {
  end,
  end_x,
  end_t,
  end_dx4,
  end_dx6,
  end_dt4,
  end_dt6,
  end_dt46,
  end_b6_encaps,
  end_b6_encaps_red,
};

struct BehaviorInfo {
  /// Where a packet goes after the behavior has processed it.
  enum class Onward : std::uint8_t { default_table, table, adjacency, policy };

  std::string_view name;
  std::uint16_t code;  ///< The IANA code point of the behavior without flavors.
  Onward onward;
  bool decapsulates_ipv4 = false;
  bool decapsulates_ipv6 = false;

  constexpr bool must_be_last() const { return decapsulates_ipv4 || decapsulates_ipv6; }
  constexpr bool takes_flavors() const { return !must_be_last() && onward != Onward::policy; }
};

inline constexpr auto behaviors = std::to_array<BehaviorInfo>({
    {"End", 1, BehaviorInfo::Onward::default_table},
    {"End.X", 5, BehaviorInfo::Onward::adjacency},
    {"End.T", 9, BehaviorInfo::Onward::table},
    {"End.DX4", 17, BehaviorInfo::Onward::adjacency, true, false},
    {"End.DX6", 16, BehaviorInfo::Onward::adjacency, false, true},
    {"End.DT4", 19, BehaviorInfo::Onward::table, true, false},
    {"End.DT6", 18, BehaviorInfo::Onward::table, false, true},
    {"End.DT46", 20, BehaviorInfo::Onward::table, true, true},
    {"End.B6.Encaps", 14, BehaviorInfo::Onward::policy},
    {"End.B6.Encaps.Red", 27, BehaviorInfo::Onward::policy},
});

/// The Opaque code point, which hides a SID's behavior or leaves the choice to the receiver.
inline constexpr std::uint16_t opaque_behavior = 0xffff;

constexpr const BehaviorInfo& info(Behavior behavior) { return behaviors[raw(behavior)]; }
constexpr std::string_view to_string(Behavior behavior) { return info(behavior).name; }

enum class Flavor : std::uint8_t { psp, usp, usd, next_csid };
inline constexpr auto flavor_names =
    std::to_array<std::string_view>({"psp", "usp", "usd", "next-csid"});

/// H.Encaps, or H.Encaps.Red, whose SRH leaves out the first SID (RFC 8986, section 5).
enum class Encapsulation : std::uint8_t { full, reduced };

struct LocalSid {
  Behavior behavior = Behavior::end;
  std::uint8_t flavors = 0;  ///< A bit mask, indexed by Flavor.
  /// With NEXT-CSID (uSID): the lengths in bits of the locator block and of the CSID after it.
  std::uint8_t block_length = 0;
  std::uint8_t csid_length = 0;
  /// The VRF in which the SID looks up routes, or which holds its adjacency.
  VrfId table = default_vrf;

  constexpr bool has(Flavor flavor) const { return (flavors >> raw(flavor) & 1) != 0; }
  constexpr void add(Flavor flavor) { flavors |= static_cast<std::uint8_t>(1 << raw(flavor)); }

  /// How a binding SID encapsulates.
  constexpr Encapsulation encapsulation() const {
    return behavior == Behavior::end_b6_encaps_red ? Encapsulation::reduced : Encapsulation::full;
  }

  constexpr bool is_valid() const {
    if (raw(behavior) >= behaviors.size() || flavors >> flavor_names.size() != 0) return false;
    if (flavors != 0 && !info(behavior).takes_flavors()) return false;
    const BehaviorInfo::Onward onward = info(behavior).onward;
    if (table != default_vrf && onward != BehaviorInfo::Onward::table &&
        onward != BehaviorInfo::Onward::adjacency)
      return false;
    return !has(Flavor::next_csid) ||
           (block_length > 0 && csid_length > 0 && block_length + csid_length < 128);
  }

  friend bool operator==(const LocalSid&, const LocalSid&) = default;
};

/// Returns the number of octets that encapsulation adds for a list of `sids` SIDs.
constexpr std::uint16_t encapsulation_size(std::size_t sids,
                                           Encapsulation mode = Encapsulation::full) {
  const std::size_t entries = mode == Encapsulation::reduced ? sids - 1 : sids;
  return static_cast<std::uint16_t>(entries == 0 ? 40 : 40 + 8 + 16 * entries);
}

/// RFC 8200, section 5.
inline constexpr std::uint16_t min_ipv6_mtu = 1280;

}  // namespace segue
