#pragma once

#include <array>
#include <cstdint>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/policy/liveness.hpp"
#include "lib/policy/terms.hpp"

namespace segue::dataplane {

/// What one session sends. Only the next hop and the count of users change while it lives.
struct Probe {
  Probing probing;
  Slot next_hop;
  std::uint32_t users;  ///< The lists that carry traffic and depend on it.
  std::uint32_t sid_count;
  std::array<Sid, max_segments> sids;  ///< In the SRH's order: the last segment comes first.
};

/// A session's own discriminator has its slot in the low bits, and the rest is random.
inline constexpr unsigned probe_slot_bits = 14;

constexpr Slot slot_of_discriminator(std::uint32_t discriminator) {
  return discriminator % (1U << probe_slot_bits);
}

}  // namespace segue::dataplane
