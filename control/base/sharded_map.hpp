#pragma once

#include <absl/container/flat_hash_map.h>

#include <limits>
#include <utility>
#include <vector>

namespace segue {

/// A hash map that grows a small part at a time. A single table moves all its entries when it
/// grows, and with a million of them that would hold up the event loop. So once the map is large,
/// its keys are spread over many tables, which reach their limits at different times.
///
/// Adding a key invalidates all pointers to values.
template <typename Key, typename Value, typename Hash = absl::Hash<Key>>
class ShardedMap {
 public:
  using Shard = absl::flat_hash_map<Key, Value, Hash>;

  ShardedMap() = default;
  ShardedMap(const ShardedMap&) = default;
  ShardedMap& operator=(const ShardedMap&) = default;
  ShardedMap(ShardedMap&& other) noexcept { *this = std::move(other); }
  ShardedMap& operator=(ShardedMap&& other) noexcept {
    only_ = std::exchange(other.only_, {});
    shards_ = std::exchange(other.shards_, {});
    size_ = std::exchange(other.size_, 0);
    return *this;
  }

  bool empty() const { return size_ == 0; }
  std::size_t size() const { return size_; }
  bool contains(const Key& key) const { return find(key) != nullptr; }

  /// Returns null if the key is absent.
  const Value* find(const Key& key) const {
    if (empty()) return nullptr;
    const Shard& shard = shards_.empty() ? only_ : shards_[shard_of(key)];
    const auto entry = shard.find(key);
    return entry != shard.end() ? &entry->second : nullptr;
  }
  Value* find(const Key& key) { return const_cast<Value*>(std::as_const(*this).find(key)); }

  /// Returns the key's value, and whether the key was added.
  std::pair<Value&, bool> try_emplace(const Key& key) {
    if (shards_.empty() && size_ == largest_unsharded) split();
    const auto [entry, is_new] = shard_for(key).try_emplace(key);
    size_ += is_new ? 1 : 0;
    return {entry->second, is_new};
  }
  Value& operator[](const Key& key) { return try_emplace(key).first; }

  /// Returns false if the key was absent. The shards' memory is freed with their last key.
  bool erase(const Key& key) {
    if (empty() || shard_for(key).erase(key) == 0) return false;
    if (--size_ == 0) shards_.clear();
    return true;
  }

  /// Calls `visit` with each key and its value. `visit` must not add or erase keys.
  void for_each(auto visit) const {
    for (const auto& [key, value] : only_) visit(key, value);
    for (const Shard& shard : shards_) {
      for (const auto& [key, value] : shard) visit(key, value);
    }
  }

  /// Removes some of the entries and returns them, so that a large map can be freed in steps.
  Shard take_shard() {
    Shard taken = std::exchange(only_, {});
    for (auto shard = shards_.begin(); taken.empty() && shard != shards_.end(); ++shard)
      taken = std::exchange(*shard, {});
    size_ -= taken.size();
    return taken;
  }

 private:
  static constexpr std::size_t largest_unsharded = 7000;
  static constexpr unsigned shard_bits = 7;

  /// The tables use the low bits of the hash.
  static std::size_t shard_of(const Key& key) {
    return Hash{}(key) >> (std::numeric_limits<std::size_t>::digits - shard_bits);
  }
  Shard& shard_for(const Key& key) { return shards_.empty() ? only_ : shards_[shard_of(key)]; }

  void split() {
    shards_.resize(std::size_t{1} << shard_bits);
    for (auto& [key, value] : std::exchange(only_, {}))
      shard_for(key).try_emplace(key, std::move(value));
  }

  Shard only_;  ///< Holds all the entries while there are no shards.
  std::vector<Shard> shards_;
  std::size_t size_ = 0;
};

}  // namespace segue
