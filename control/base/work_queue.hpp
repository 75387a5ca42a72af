// The tools for incremental work: a queue of changed keys, and a limit on each slice of work.
#pragma once

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <deque>
#include <optional>
#include <variant>

#include "control/base/sharded_map.hpp"

namespace segue {

/// A FIFO queue of distinct keys. Pushing a key that is already queued does nothing, so repeated
/// changes to one key are handled once.
template <typename Key>
class WorkQueue {
 public:
  bool empty() const { return waiting_.empty(); }
  std::size_t size() const { return waiting_.size(); }
  bool contains(const Key& key) const { return waiting_.contains(key); }

  void push(const Key& key) {
    if (waiting_.try_emplace(key).second) order_.push_back(key);
  }

  /// Removes a key from anywhere in the queue. Returns false if the key was not queued.
  bool erase(const Key& key) {
    if (!waiting_.erase(key)) return false;
    if (waiting_.empty()) order_.clear();
    return true;
  }

  std::optional<Key> pop() {
    while (!order_.empty()) {
      Key key = std::move(order_.front());
      order_.pop_front();
      if (erase(key)) return key;
    }
    return std::nullopt;
  }

 private:
  std::deque<Key> order_;
  ShardedMap<Key, std::monostate> waiting_;
};

/// How many steps a long job may take before it yields to the event loop.
class Budget {
 public:
  explicit Budget(std::size_t steps) : left_(steps) {}

  bool is_spent() const { return left_ == 0; }
  std::size_t left() const { return left_; }
  void spend(std::size_t steps = 1) { left_ -= std::min(steps, left_); }

  /// Calls `step` with keys from the queue until the queue is empty or the budget is spent.
  template <typename Key, typename Step>
  void drain(WorkQueue<Key>& queue, Step step) {
    for (std::optional<Key> key; !is_spent() && (key = queue.pop()); spend()) step(*key);
  }

 private:
  std::size_t left_;
};

}  // namespace segue
