// Table memory. An arena never moves, so lcores can keep its address, and objects refer to each
// other by 32-bit slot numbers.
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <vector>

#include "lib/base/mapping.hpp"
#include "lib/base/utility.hpp"

namespace segue::dataplane {

using Slot = std::uint32_t;

/// Allocates runs of consecutive slots. A freed run is reused only for a run of the same size. Only
/// the control thread may use a pool.
class SlotPool {
 public:
  explicit SlotPool(std::uint32_t capacity) : capacity_(capacity), free_(2) {}

  std::optional<Slot> allocate(std::uint32_t size = 1) {
    std::optional<Slot> first;
    if (size < free_.size() && !free_[size].empty()) {
      first = free_[size].back();
      free_[size].pop_back();
    } else if (size <= capacity_ - high_water_) {
      first = high_water_;
      high_water_ += size;
    }
    if (first) used_ += size;
    return first;
  }

  /// Allocates one slot, which the caller has made sure of with available(). Throws if there is
  /// none.
  Slot take() {
    const auto slot = allocate();
    if (!slot) throw std::logic_error("a slot was taken from a full pool");
    return *slot;
  }

  /// No lcore may still see the run. Free a published run through the Reclaimer.
  void free(Slot first, std::uint32_t size = 1) {
    if (size >= free_.size()) free_.resize(size + 1);
    free_[size].push_back(first);
    used_ -= size;
  }

  /// Returns how many single slots can be allocated.
  std::size_t available() const { return capacity_ - high_water_ + free_[1].size(); }
  std::uint32_t capacity() const { return capacity_; }
  std::uint32_t high_water() const { return high_water_; }
  std::uint32_t used() const { return used_; }

 private:
  std::uint32_t capacity_;
  std::uint32_t high_water_ = 0;
  std::uint32_t used_ = 0;
  std::vector<std::vector<Slot>> free_;  ///< Indexed by the size of the run.
};

/// An arena marked `seldom` takes no physical memory until it is first used.
enum class Use : std::uint8_t { always, seldom };

/// An array of slots with its allocator. Lcores read the address while the control thread writes
/// the pool, so each has its own cache line.
template <typename Unit, typename Pool = SlotPool>
class Arena {
 public:
  /// Throws if the address space cannot be reserved.
  explicit Arena(std::uint32_t capacity, Use use = Use::always)
      : memory_(reserve(capacity)), pool_(capacity) {
    // Dummy prefetches go to slot 0, and each would cost a page walk if it were not mapped.
    if (use == Use::always) *memory_.at<std::byte>() = std::byte{0};
  }

  Unit* data() { return memory_.at<Unit>(); }
  const Unit* data() const { return memory_.at<Unit>(); }
  Unit& operator[](Slot slot) { return data()[slot]; }
  const Unit& operator[](Slot slot) const { return data()[slot]; }

  Pool& pool() { return pool_; }
  const Pool& pool() const { return pool_; }

 private:
  static Mapping reserve(std::uint32_t capacity) {
    auto memory = Mapping::anonymous(capacity * sizeof(Unit));
    if (!memory) throw std::runtime_error(memory.error());
    return std::move(*memory);
  }

  alignas(cache_line) Mapping memory_;
  alignas(cache_line) Pool pool_;
};

}  // namespace segue::dataplane
