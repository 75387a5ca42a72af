// The state of the liveness probes, indexed by data plane slot. Slot 0 means no probe.
#pragma once

#include <array>
#include <cstdint>

#include "lib/policy/liveness.hpp"

namespace segue::stats {

inline constexpr unsigned probe_slots = 16384;

struct ProbeHistory {
  std::uint64_t sent;
  std::uint64_t answered;
  std::int64_t last_down;  ///< In seconds since 1970.
  std::uint32_t downs;
  DownReason last_down_reason;
};

/// The replies to one probe session. Any lcore may receive a reply and write here, so these cache
/// lines, unlike the counters, are shared between lcores.
struct ProbeReplies {
  static constexpr std::uint32_t admin_down = 1U << 31;

  std::uint32_t count;
  /// The reflector's Required Min RX Interval in microseconds, ORed with the `admin_down` flag.
  std::uint32_t interval_and_flag;
};

/// Only the first worker writes these fields, except for `answers`.
struct Probes {
  alignas(cache_line) bool any_has_failed;    ///< Considers only probes whose lists carry traffic.
  alignas(cache_line) std::uint64_t changes;  ///< Incremented whenever a state changes.
  alignas(cache_line) std::array<std::uint8_t, probe_slots> states;  ///< Each is a Liveness.
  std::array<ProbeReplies, probe_slots> answers;
  std::array<ProbeHistory, probe_slots> histories;
};

struct ProbeReading {
  Liveness state = Liveness::starting;
  ProbeHistory history{};
};

}  // namespace segue::stats
