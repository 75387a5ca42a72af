#include "dataplane/tables/memory/buddy_pool.hpp"

#include <bit>
#include <stdexcept>
#include <utility>

namespace segue::dataplane {

Slot BuddyPool::take(std::uint32_t size) {
  const auto wanted = static_cast<unsigned>(std::countr_zero(size));
  unsigned found = wanted;
  while (found + 1 < sizes && free_[found].empty()) ++found;
  if (free_[found].empty()) {
    if (capacity_ - high_water_ < largest_run)
      throw std::logic_error("a run was taken from a full pool");
    free_[found].insert(std::exchange(high_water_, high_water_ + largest_run));
  }
  // The lowest run is taken, so that the slots in use stay on few pages.
  const Slot first = free_[found].extract(free_[found].begin()).value();
  while (found-- > wanted) free_[found].insert(first + (1U << found));
  used_ += size;
  return first;
}

void BuddyPool::free(Slot first, std::uint32_t size) {
  used_ -= size;
  for (; size < largest_run && free_[std::countr_zero(size)].erase(first ^ size) != 0; size *= 2)
    first &= ~size;
  free_[std::countr_zero(size)].insert(first);
}

/// A largest run is split only while no smaller free run will do, so less than one is wasted.
bool BuddyPool::can_take(std::size_t slots) const {
  return (capacity_ - high_water_) / largest_run + free_.back().size() >
         divide_up(slots, largest_run);
}

}  // namespace segue::dataplane
