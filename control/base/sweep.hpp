#pragma once

#include <optional>

#include "control/base/work_queue.hpp"

namespace segue::control {

/// A walk over an ordered map that can pause while the map changes.
template <typename Key>
class Sweep {
 public:
  bool is_done() const { return !next_; }

  /// From the start, even if a walk is under way. `least` is before or at every key.
  void restart(const Key& least) { next_ = least; }

  /// `visit` is given a key, and may erase it.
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
