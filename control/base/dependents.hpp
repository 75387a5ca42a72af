#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>

namespace segue {

/// Maps each key to the things that depend on it, so that a change visits only those. Entries are
/// counted: a dependent that was added twice must be removed twice.
template <typename Key, typename Dependent>
class Dependents {
 public:
  bool has(const Key& key) const { return index_.contains(key); }

  void add(const Key& key, const Dependent& dependent) { ++index_[key][dependent]; }

  void remove(const Key& key, const Dependent& dependent) {
    const auto entry = index_.find(key);
    if (--entry->second.at(dependent) == 0) entry->second.erase(dependent);
    if (entry->second.empty()) index_.erase(entry);
  }

  /// `visit` must not call add() or remove().
  template <typename Visit>
  void for_each(const Key& key, Visit visit) const {
    const auto entry = index_.find(key);
    if (entry == index_.end()) return;
    for (const auto& entry_with_count : entry->second) visit(entry_with_count.first);
  }

  template <typename Visit>
  void for_each_key(Visit visit) const {
    for (const auto& entry : index_) visit(entry.first);
  }

 private:
  absl::flat_hash_map<Key, absl::flat_hash_map<Dependent, std::uint32_t>> index_;
};

}  // namespace segue
