// The tools for incremental work: a queue of changed keys, and a limit on each slice of work.
#pragma once

#include <absl/container/flat_hash_set.h>

#include <deque>
#include <optional>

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
    if (waiting_.insert(key).second) order_.push_back(key);
  }

  /// Removes a key from anywhere in the queue. Returns false if the key was not queued.
  bool erase(const Key& key) {
    if (waiting_.erase(key) == 0) return false;
    // Free the memory that a large burst of changes took.
    if (waiting_.empty() && waiting_.capacity() > 65536) waiting_ = {};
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
  absl::flat_hash_set<Key> waiting_;
};

/// How many steps a long job may take before it yields to the event loop.
class Budget {
 public:
  explicit Budget(std::size_t steps) : left_(steps) {}

  bool is_spent() const { return left_ == 0; }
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
