#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "control/steering/route.hpp"

namespace segue::control {

/// The entries of the route table, in the order of their keys. An entry stays at one address until
/// it is erased.
class RouteIndex : Pinned {
 public:
  RouteIndex();
  ~RouteIndex();

  /// Returns null if there is no such entry.
  RouteEntry* find(const RouteKey& key) const;
  RouteEntry& find_or_add(const RouteKey& key);
  void erase(const RouteEntry& entry);

  /// Starts to load what a search for these keys will read, so that the cache misses overlap.
  void prefetch(std::span<const RouteKey> keys) const;

  /// Returns up to `count` entries that follow `last`, or the first entries if `last` is nullopt.
  std::vector<RouteEntry*> after(const std::optional<RouteKey>& last, std::size_t count) const;

 private:
  struct Tree;

  std::unique_ptr<Tree> tree_;
};

/// A walk over the route table that can be paused and resumed, even if the table changes meanwhile.
class RouteWalk {
 public:
  bool is_done() const { return is_done_; }
  bool will_reach(const RouteKey& key) const { return !is_done_ && last_ < key; }

  /// Calls `visit` with each of the next `count` entries that has routes. `visit` may erase the
  /// entry that it is given, and no other.
  void resume(const RouteIndex& index, std::size_t count, auto visit) {
    if (is_done_ || count == 0) return;
    const std::vector<RouteEntry*> entries = index.after(last_, count);
    is_done_ = entries.size() < count;
    if (!entries.empty()) last_ = entries.back()->key;
    for (RouteEntry* entry : entries) {
      if (!entry->routes.empty()) visit(*entry);
    }
  }

 private:
  std::optional<RouteKey> last_;
  bool is_done_ = false;
};

}  // namespace segue::control
