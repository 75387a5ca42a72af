// The table entry of an S-BFD or echo session.
#pragma once

#include <array>
#include <cstdint>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/policy/liveness.hpp"
#include "lib/policy/terms.hpp"

namespace segue::dataplane {

/// What one session sends. Only `next_hop` and `users` change during the session's life.
struct Probe {
  Probing probing;
  Slot next_hop;
  std::uint32_t users;  ///< The number of lists that carry traffic and depend on this session.
  std::uint32_t sid_count;
  std::array<Sid, max_segments> sids;  ///< In the SRH's order: the last segment comes first.
};

/// A session's local discriminator has the session's slot in its low bits. The rest is random.
inline constexpr unsigned probe_slot_bits = 14;

constexpr Slot slot_of_discriminator(std::uint32_t discriminator) {
  return discriminator % (1U << probe_slot_bits);
}

}  // namespace segue::dataplane
