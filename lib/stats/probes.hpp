// The state of the liveness probes, by their slots in the data plane. Slot 0 stands for no probe.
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

/// What answers have said. It is the one thing that any lcore may write.
struct Answers {
  static constexpr std::uint32_t admin_down = 1U << 31;

  std::uint32_t count;
  std::uint32_t
      terms;  ///< The least interval that the reflector takes, in microseconds, and that flag.
};

/// But for the answers, the first worker writes these.
struct Probes {
  alignas(cache_line) bool any_has_failed;  ///< Of those whose lists carry traffic.
  alignas(cache_line) std::uint64_t changes;
  alignas(cache_line) std::array<std::uint8_t, probe_slots> states;  ///< Each is a Liveness.
  std::array<Answers, probe_slots> answers;
  std::array<ProbeHistory, probe_slots> histories;
};

struct ProbeReading {
  Liveness state = Liveness::starting;
  ProbeHistory history{};
};

}  // namespace segue::stats
