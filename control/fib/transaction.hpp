// Compares the objects that an owner should have with those that it has, and produces the ring
// commands for the difference.
#pragma once

#include <absl/container/inlined_vector.h>

#include <array>
#include <cstdint>
#include <queue>
#include <span>
#include <vector>

#include "control/policy/compression.hpp"
#include "lib/ring/commands.hpp"

namespace segue::control {

/// Identifies an object. Ids are reused and serial numbers are not, so comparisons use the serial.
using Serial = std::uint64_t;

/// Allocates the lowest free id of a table, so that an id exceeds the table's limit only when the
/// table is full.
class IdPool {
 public:
  ring::Handle allocate(ring::Table table);
  void free(ring::Handle handle) { tables_[raw(handle.table)].free.push(handle.index); }

  Serial next_serial() { return ++last_serial_; }
  Serial last_serial() const { return last_serial_; }

 private:
  struct Ids {
    std::uint32_t next = 0;
    std::priority_queue<std::uint32_t, std::vector<std::uint32_t>, std::greater<>> free;
  };

  std::array<Ids, ring::object_tables> tables_;
  Serial last_serial_ = 0;
};

/// Points at an object in the data plane. An action that needs no object has serial 0.
template <typename Id>
struct Ref {
  Id id{};
  Serial serial = 0;

  /// The same object as an action.
  Ref<ring::Action> action() const { return {id, serial}; }
  friend bool operator==(const Ref&, const Ref&) = default;
};

using ActionRef = Ref<ring::Action>;

/// A member of a weighted group. `key` identifies the member in the flow hash.
struct Share {
  ActionRef action;
  Weight weight;
  std::uint32_t key;
};

using Shares = absl::InlinedVector<Share, 4>;

struct BackupRef {
  std::optional<ActionRef> alternatives;
  std::optional<ActionRef> last_resort;
};

/// An owner's objects, packed into one allocation. Each has its handle, its serial number, and
/// content that is equal for objects that behave the same.
struct PackedObjects {
  bool empty() const { return octets.empty(); }

  Bytes octets;
};

using Handles = absl::InlinedVector<ring::Handle, 4>;

/// One owner's next transaction. Each call declares an object that the owner should have. The
/// object is kept if the owner already has it, and is sent otherwise. An owner has at most one next
/// hop, one FC array and one target, and these keep their ids when they change.
class Transaction {
 public:
  /// `before` must not change until finish().
  Transaction(const PackedObjects& before, IdPool& ids);

  Ref<ring::NextHopId> next_hop(std::span<const ring::WeightedAdjacency> adjacencies);
  Ref<ring::NextHopId> on_link(InterfaceId interface);
  Ref<ring::ListId> list(WireSids sids, const Ref<ring::NextHopId>& next_hop,
                         bool is_igp_path = false);
  Ref<ring::ListId> probed_list(WireSids sids, const Ref<ring::NextHopId>& next_hop,
                                const Probing& probing, bool carries_traffic);

  /// `backups` has one entry for each class, or is empty.
  Ref<ring::FcArrayId> fc_array(const std::array<ActionRef, forwarding_classes>& entries,
                                std::span<const BackupRef> backups = {});
  Ref<ring::FcArrayId> fc_array(const ActionRef& for_all);

  /// An owner's target must always have the same role.
  Ref<ring::TargetId> target(const Ref<ring::FcArrayId>& fc_array, const ring::TargetRole& role);

  /// Returns a weighted group, or the action itself if there is only one share. Duplicate keys are
  /// made unique.
  ActionRef weighted_group(Shares shares);

  ActionRef failover(const ActionRef& first, const ActionRef& second);

  /// Adds a command that creates no object.
  void add(ring::Command command) { outcome_.commands.push_back(std::move(command)); }

  struct Outcome {
    PackedObjects objects;
    absl::InlinedVector<ring::Command, 4> commands;
    Handles created;
    Handles released;
  };

  /// Releases the owner's objects that were not declared, and returns the result.
  Outcome& finish();

 private:
  enum class Change : std::uint8_t { in_place, by_new_object };

  struct Object {
    ring::Handle handle;
    Serial serial = 0;
    ByteView content;
    bool is_kept = false;
  };

  /// Starts the content of the next object, which place() then takes.
  Writer begin_content();
  template <typename Command>
  auto place(Command command, Change change) -> Ref<decltype(command.id)>;

  absl::InlinedVector<Object, 8> before_;
  IdPool& ids_;
  Bytes declared_;  ///< The objects so far, packed.
  std::size_t content_start_ = 0;
  Outcome outcome_;
};

}  // namespace segue::control
