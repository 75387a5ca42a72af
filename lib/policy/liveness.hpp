// Types for probing segment lists with Seamless BFD (RFC 7880, RFC 7881), shared by the control and
// data planes. The enums' numeric values are part of the ring's format.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "lib/base/utility.hpp"
#include "lib/net/address.hpp"

namespace segue {

/// The maximum number of distinct segment lists that one data plane can probe.
inline constexpr unsigned max_probes = 16000;
inline constexpr unsigned max_reflector_discriminators = 16;

/// The parameters of a probe session.
struct Probing {
  /// An S-BFD probe goes to a reflector. An echo probe returns to this node after the list's last
  /// segment.
  enum class Mode : std::uint8_t { s_bfd, echo };

  static constexpr std::uint32_t min_interval_ms = 2;
  static constexpr std::uint32_t max_ms = 3'600'000;

  Mode mode = Mode::s_bfd;
  /// The destination is added as a last segment, and the probe has no inner header.
  bool inserts = false;
  std::uint8_t multiplier = 3;
  std::uint32_t interval_ms = 100;
  std::uint32_t hold_down_ms = 3000;
  std::uint32_t discriminator = 0;  ///< The reflector's discriminator.
  Sid destination{};
  /// Distinguishes lists that have the same SIDs but leave through different neighbors.
  std::uint32_t first_hop_key = 0;

  bool is_valid() const {
    return mode <= Mode::echo && multiplier >= 2 && interval_ms >= min_interval_ms &&
           interval_ms <= max_ms && hold_down_ms <= max_ms;
  }

  friend auto operator<=>(const Probing&, const Probing&) = default;
};

/// The state of a probe session. `held_down` means that replies have resumed but the hold-down time
/// has not yet passed. `admin_down` means that the reflector replies but is out of service.
enum class Liveness : std::uint8_t { starting, up, down, held_down, admin_down };
inline constexpr auto liveness_names =
    std::to_array<std::string_view>({"starting", "up", "down", "held-down", "admin-down"});

constexpr bool has_failed(Liveness state) {
  return state == Liveness::down || state == Liveness::held_down;
}

enum class DownReason : std::uint8_t { none, timeout, admin_down, link_down, unreachable };
inline constexpr auto down_reason_names =
    std::to_array<std::string_view>({"none", "timeout", "admin-down", "link-down", "unreachable"});

template <std::size_t Count>
constexpr std::string_view name_or_unknown(const std::array<std::string_view, Count>& names,
                                           std::size_t index) {
  return index < Count ? names[index] : "unknown";
}

constexpr std::string_view to_string(Liveness state) {
  return name_or_unknown(liveness_names, raw(state));
}
constexpr std::string_view to_string(DownReason reason) {
  return name_or_unknown(down_reason_names, raw(reason));
}

/// The settings of this node's S-BFD reflector, which answers probes from other nodes.
struct Reflector {
  std::vector<std::uint32_t> discriminators{};  ///< If empty, no probe is answered.
  std::uint32_t min_interval_ms = Probing::min_interval_ms;
  bool admin_down = false;

  friend bool operator==(const Reflector&, const Reflector&) = default;
};

}  // namespace segue
