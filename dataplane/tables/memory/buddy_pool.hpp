// A slot allocator for runs whose sizes are powers of two.
#pragma once

#include <absl/container/btree_set.h>

#include <array>
#include <cstdint>

#include "dataplane/tables/memory/arena.hpp"

namespace segue::dataplane {

/// Unlike a SlotPool, it joins freed runs into larger ones, so that any free memory can serve any
/// size. A run is aligned to its size. Only the control thread may use a pool.
class BuddyPool {
 public:
  static constexpr std::uint32_t largest_run = 64;

  explicit BuddyPool(std::uint32_t capacity) : capacity_(capacity) {}

  /// Allocates a run, which the caller has made sure of with can_take(). Throws if there is none.
  Slot take(std::uint32_t size);

  /// No lcore may still see the run. Free a published run through the Reclaimer.
  void free(Slot first, std::uint32_t size);

  /// Whether runs of any sizes that add up to `slots` can certainly be allocated.
  bool can_take(std::size_t slots) const;

  std::uint32_t capacity() const { return capacity_; }
  std::uint32_t used() const { return used_; }

 private:
  static constexpr unsigned sizes = 7;
  static_assert(largest_run == 1U << (sizes - 1));

  std::uint32_t capacity_;
  std::uint32_t high_water_ = 0;
  std::uint32_t used_ = 0;
  std::array<absl::btree_set<Slot>, sizes> free_;  ///< Indexed by the logarithm of the size.
};

}  // namespace segue::dataplane
