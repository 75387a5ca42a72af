#pragma once

#include <absl/container/flat_hash_map.h>

#include <array>

#include "lib/base/utility.hpp"
#include "lib/net/address.hpp"

namespace segue {

/// A map from prefixes that also answers longest-match queries, with one probe for each prefix
/// length in use. It is for control paths; packets use the data plane's trie.
template <typename Value>
class PrefixMap {
  using Map = absl::flat_hash_map<Prefix, Value>;

 public:
  std::size_t size() const { return entries_.size(); }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }

  const Value* find(const Prefix& prefix) const {
    const auto entry = entries_.find(prefix);
    return entry == entries_.end() ? nullptr : &entry->second;
  }

  void set(const Prefix& prefix, Value value) {
    if (entries_.insert_or_assign(prefix, std::move(value)).second) ++population(prefix);
  }

  void erase(const Prefix& prefix) {
    if (entries_.erase(prefix) != 0) --population(prefix);
  }

  /// The longest entry that contains all of `prefix`, or null.
  const typename Map::value_type* longest_match(const Prefix& prefix) const {
    const auto& population = population_[raw(prefix.address.family)];
    for (unsigned length = prefix.length + 1U; length-- > 0;) {
      if (population[length] == 0) continue;
      const auto entry = entries_.find(Prefix::of(prefix.address, length));
      if (entry != entries_.end()) return &*entry;
    }
    return nullptr;
  }

 private:
  std::uint32_t& population(const Prefix& prefix) {
    return population_[raw(prefix.address.family)][prefix.length];
  }

  Map entries_;
  std::array<std::array<std::uint32_t, 129>, 2> population_{};
};

}  // namespace segue
