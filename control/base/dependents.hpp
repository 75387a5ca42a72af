#pragma once

#include <absl/container/btree_map.h>

#include <cstdint>
#include <optional>

#include "control/base/work_queue.hpp"

namespace segue {

/// Maps each key to the things that depend on it, so that a change visits only those. Entries are
/// counted: a dependent that was added twice must be removed twice.
template <typename Key, typename Dependent>
class Dependents {
 public:
  bool has(const Key& key) const { return is_of(index_.lower_bound(key), key); }

  void add(const Key& key, const Dependent& dependent) { ++index_[Link{key, dependent}]; }

  void remove(const Key& key, const Dependent& dependent) {
    const auto entry = index_.find(Link{key, dependent});
    if (--entry->second == 0) index_.erase(entry);
  }

  /// `visit` must not call add() or remove().
  void for_each(const Key& key, auto visit) const {
    for (auto entry = index_.lower_bound(key); is_of(entry, key); ++entry)
      visit(entry->first.dependent);
  }

  void for_each_key(auto visit) const {
    for (auto entry = index_.begin(); entry != index_.end();
         entry = index_.upper_bound(entry->first.key))
      visit(entry->first.key);
  }

  /// Queues a visit to each of the key's dependents, for a key that may have too many of them for
  /// one slice of work.
  void notify(const Key& key) {
    if (has(key)) notified_.push(key);
  }
  /// The number of notified keys whose dependents have not all been visited.
  std::size_t pending() const { return notified_.size() + (next_ ? 1 : 0); }

  /// Makes the visits that notify() has queued, until the budget is spent. `visit` must not call
  /// add() or remove().
  void visit_notified(Budget& budget, auto visit) {
    while (pending() != 0 && !budget.is_spent()) {
      const Key key = next_ ? next_->key : notified_.pop().value();
      auto entry = next_ ? index_.lower_bound(*next_) : index_.lower_bound(key);
      for (; is_of(entry, key) && !budget.is_spent(); ++entry, budget.spend())
        visit(entry->first.dependent);
      next_ = is_of(entry, key) ? std::optional(entry->first) : std::nullopt;
    }
  }

 private:
  struct Link {
    Key key;
    Dependent dependent;
  };

  /// Keeps the links of one key together, and lets a search name the key alone.
  struct ByKey {
    using is_transparent = void;

    bool operator()(const Link& a, const Link& b) const {
      const auto order = a.key <=> b.key;
      return std::is_eq(order) ? std::less{}(a.dependent, b.dependent) : std::is_lt(order);
    }
    bool operator()(const Link& a, const Key& b) const { return a.key < b; }
    bool operator()(const Key& a, const Link& b) const { return a < b.key; }
  };

  using Index = absl::btree_map<Link, std::uint32_t, ByKey>;

  bool is_of(typename Index::const_iterator entry, const Key& key) const {
    return entry != index_.end() && entry->first.key == key;
  }

  Index index_;
  WorkQueue<Key> notified_;
  std::optional<Link> next_;  ///< Where the visits to one key's dependents resume.
};

}  // namespace segue
