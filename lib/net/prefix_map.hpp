// Longest-prefix match for control code.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <array>

#include "lib/base/utility.hpp"
#include "lib/net/address.hpp"

namespace segue {

/// A map keyed by prefix. A longest-match query costs one hash lookup for each prefix length in
/// use. Packet forwarding uses the data plane's trie instead.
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
    if (entries_.insert_or_assign(prefix, std::move(value)).second) ++length_count(prefix);
  }

  void erase(const Prefix& prefix) {
    if (entries_.erase(prefix) != 0) --length_count(prefix);
  }

  /// Returns the longest entry that contains all of `prefix`, or null if there is none.
  const typename Map::value_type* longest_match(const Prefix& prefix) const {
    const auto& counts = length_counts_[raw(prefix.address.family)];
    for (unsigned length = prefix.length + 1U; length-- > 0;) {
      if (counts[length] == 0) continue;
      const auto entry = entries_.find(Prefix::of(prefix.address, length));
      if (entry != entries_.end()) return &*entry;
    }
    return nullptr;
  }

 private:
  std::uint32_t& length_count(const Prefix& prefix) {
    return length_counts_[raw(prefix.address.family)][prefix.length];
  }

  Map entries_;
  std::array<std::array<std::uint32_t, 129>, 2> length_counts_{};
};

}  // namespace segue
