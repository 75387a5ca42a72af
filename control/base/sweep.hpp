#pragma once

#include <optional>

#include "control/base/work_queue.hpp"

namespace segue::control {

/// A walk over an ordered map that can be paused and resumed, even if the map changes in between.
template <typename Key>
class Sweep {
 public:
  bool is_done() const { return !next_; }

  /// Starts from the beginning, even if a walk is in progress. `least` must not exceed any key.
  void restart(const Key& least) { next_ = least; }

  /// Calls `visit` with each key until the budget is spent. `visit` may erase the key.
  template <typename Map, typename Visit>
  void resume(const Map& map, Budget& budget, Visit visit) {
    if (!next_) return;
    auto entry = map.lower_bound(*next_);
    for (; entry != map.end() && !budget.is_spent(); budget.spend()) {
      const Key key = entry->first;
      visit(key);
      entry = map.upper_bound(key);
    }
    next_ = entry != map.end() ? std::optional(entry->first) : std::nullopt;
  }

 private:
  std::optional<Key> next_;
};

}  // namespace segue::control
