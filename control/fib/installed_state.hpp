#pragma once

#include <absl/container/node_hash_map.h>

#include "control/fib/builder.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::control {

/// What one owner has in the data plane, assuming that the transactions in flight are applied.
struct OwnerRecord {
  InstalledObjects installed;
  std::vector<Object> objects;
  std::vector<Owner> needs;  ///< The owners whose objects these objects point at.
  /// Added to a policy's total, so that the total survives a change of path.
  stats::Counter carried_total;
};

/// The record of every owner that has objects in the data plane. While a next hop is installed, the
/// underlay watches its address.
class InstalledState : Pinned {
 public:
  explicit InstalledState(Underlay& underlay) : underlay_(underlay) {}
  ~InstalledState() {
    for (const auto& entry : records_) {
      if (const auto* hop = std::get_if<HopTo>(&entry.first)) underlay_.unwatch(hop->where);
    }
  }

  bool contains(const Owner& owner) const { return records_.contains(owner); }
  /// Returns null if the owner has no objects. The pointer stays valid when other records change.
  OwnerRecord* find(const Owner& owner) {
    const auto entry = records_.find(owner);
    return entry != records_.end() ? &entry->second : nullptr;
  }
  const OwnerRecord* find(const Owner& owner) const {
    const auto entry = records_.find(owner);
    return entry != records_.end() ? &entry->second : nullptr;
  }
  void for_each_owner(auto visit) const {
    for (const auto& entry : records_) visit(entry.first);
  }

  /// A record with no objects removes the owner.
  void store(const Owner& owner, OwnerRecord record) {
    const auto* hop = std::get_if<HopTo>(&owner);
    if (record.objects.empty()) {
      if (records_.erase(owner) != 0 && hop != nullptr) underlay_.unwatch(hop->where);
    } else if (records_.insert_or_assign(owner, std::move(record)).second && hop != nullptr) {
      underlay_.watch(hop->where);
    }
  }

  /// Records that the data plane has acknowledged all objects up to this serial number.
  void confirm(Serial serial) { confirmed_ = serial; }
  /// Only a confirmed object has counters.
  template <typename Id>
  bool is_confirmed(const std::optional<Ref<Id>>& object) const {
    return object && object->serial <= confirmed_;
  }

 private:
  Underlay& underlay_;
  absl::node_hash_map<Owner, OwnerRecord> records_;
  Serial confirmed_ = 0;
};

}  // namespace segue::control
