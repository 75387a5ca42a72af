// Maps the IDs in the ring's commands to table slots.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <vector>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/ring/commands.hpp"

namespace segue::dataplane {

/// IDs and slots are separate so that the producer can reuse an ID at once, and a restarted
/// producer can reuse every ID, while the old objects still forward.
class Registry {
 public:
  struct Entry {
    static constexpr Slot none = std::numeric_limits<Slot>::max();

    Slot slot = none;
    std::uint8_t depth = 0;  ///< For a group: its levels of nesting, including itself.

    bool is_bound() const { return slot != none; }
  };

  Entry find(ring::Handle handle) const {
    const std::vector<Entry>& entries = entries_[raw(handle.table)];
    return handle.index < entries.size() ? entries[handle.index] : Entry{};
  }

  void set(ring::Handle handle, Entry entry) {
    std::vector<Entry>& entries = entries_[raw(handle.table)];
    if (handle.index >= entries.size()) entries.resize(handle.index + 1);
    entries[handle.index] = entry;
  }

  /// Returns one more than the highest ID that was ever set.
  std::uint32_t extent(ring::Table table) const {
    return static_cast<std::uint32_t>(entries_[raw(table)].size());
  }

 private:
  std::array<std::vector<Entry>, ring::object_tables> entries_;
};

}  // namespace segue::dataplane
