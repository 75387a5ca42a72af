#pragma once

#include <boost/intrusive/list.hpp>

#include "control/fib/builder.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::control {

struct OwnerState;

/// Says that one owner's objects point at another's. It is in the needed owner's list of users for
/// as long as it exists.
struct Dependency
    : boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
  OwnerState* user = nullptr;
  OwnerState* needed = nullptr;
};

/// What one owner has in the data plane, assuming that the transactions in flight are applied.
struct OwnerRecord {
  InstalledObjects installed;
  PackedObjects objects;
  std::vector<Dependency> needs;
  /// Added to a policy's total, so that the total survives a change of path.
  stats::Counter carried_total;
};

/// All that the installer knows of one owner, so that one lookup finds it.
struct OwnerState
    : boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::normal_link>> {
  explicit OwnerState(const Owner& owner) : owner(owner) {}

  bool is_installed() const { return !record.objects.empty(); }

  const Owner owner;
  bool is_changed = false;  ///< The owner is waiting to be built.
  boost::intrusive::list<Dependency, boost::intrusive::constant_time_size<false>> users;
  OwnerRecord record;
};

/// The owners that have objects in the data plane, are needed, or are waiting to be built. While a
/// next hop is installed, the underlay watches its address.
class InstalledState : Pinned {
 public:
  explicit InstalledState(Underlay& underlay) : underlay_(underlay) {}
  ~InstalledState();

  /// Whether the owner has objects.
  bool contains(const Owner& owner) const { return find(owner) != nullptr; }
  /// Returns null if the owner has no objects.
  const OwnerRecord* find(const Owner& owner) const;

  /// A state stays at one address until remove_unused() removes it.
  OwnerState* find_state(const Owner& owner) const;
  OwnerState& find_or_add(const Owner& owner);
  void for_each_installed(auto visit) {
    states_.for_each([&](const Owner&, const std::unique_ptr<OwnerState>& state) {
      if (state->is_installed()) visit(*state);
    });
  }

  /// Replaces the owner's record, and returns the earlier one.
  OwnerRecord replace(OwnerState& state, OwnerRecord record);

  /// Notes that the state may have lost its last reason to exist.
  void may_be_unused(const OwnerState& state);
  /// Call this only while nothing outside points at a state.
  void remove_unused();

  /// Frees some of the states, after which only this function may be called. Returns true once
  /// none is left.
  bool dismantle(Budget& budget);

  /// Records that the data plane has acknowledged all objects up to this serial number.
  void confirm(Serial serial) { confirmed_ = serial; }
  /// Only a confirmed object has counters.
  template <typename Id>
  bool is_confirmed(const std::optional<Ref<Id>>& object) const {
    return object && object->serial <= confirmed_;
  }

 private:
  Underlay& underlay_;
  ShardedMap<Owner, std::unique_ptr<OwnerState>> states_;
  std::vector<Owner> maybe_unused_;
  Serial confirmed_ = 0;
};

}  // namespace segue::control
