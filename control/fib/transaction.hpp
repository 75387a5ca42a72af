// Turns "these objects should exist" into the commands that get there from what exists.
#pragma once

#include <array>
#include <cstdint>
#include <queue>
#include <span>
#include <vector>

#include "lib/ring/commands.hpp"

namespace segue::control {

/// Ids are reused and serial numbers are not, so comparisons go by serial.
using Serial = std::uint64_t;

/// Hands out the lowest free id of a table, so that ids pass its limit only when it is full.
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

struct Share {
  ActionRef action;
  Weight weight;
  std::uint32_t key;
};

struct BackupRef {
  std::optional<ActionRef> alternatives;
  std::optional<ActionRef> last_resort;
};

struct Object {
  ring::Handle handle;
  Serial serial = 0;
  Bytes content;  ///< Equal for objects that do the same.
};

/// One owner's next transaction. Each call names an object that the owner is to have: it is kept
/// if the owner has it already, and put if not. An owner has one next hop, FC array and target at
/// most, and those keep their ids when they change.
class Transaction {
 public:
  Transaction(const std::vector<Object>& before, IdPool& ids)
      : before_(before), kept_(before.size()), ids_(ids) {}

  Ref<ring::NextHopId> next_hop(std::span<const ring::WeightedAdjacency> adjacencies);
  Ref<ring::NextHopId> on_link(InterfaceId interface);
  Ref<ring::ListId> list(std::vector<Sid> sids, const Ref<ring::NextHopId>& next_hop,
                         bool is_igp_path = false);
  Ref<ring::ListId> probed_list(std::vector<Sid> sids, const Ref<ring::NextHopId>& next_hop,
                                const Probing& probing, bool carries_traffic);

  /// `backups` has one for each class, or none at all.
  Ref<ring::FcArrayId> fc_array(const std::array<ActionRef, forwarding_classes>& entries,
                                std::span<const BackupRef> backups = {});
  Ref<ring::FcArrayId> fc_array(const ActionRef& for_all);

  /// An owner's target must always have the same role.
  Ref<ring::TargetId> target(const Ref<ring::FcArrayId>& fc_array, const ring::TargetRole& role);

  /// A group, unless there is only one share. Equal keys are made to differ.
  ActionRef choice(std::vector<Share> shares);

  ActionRef failover(const ActionRef& first, const ActionRef& second);

  /// Sends a command that makes no object.
  void add(ring::Command command) { outcome_.commands.push_back(std::move(command)); }

  struct Outcome {
    std::vector<Object> objects;
    std::vector<ring::Command> commands;
    std::vector<ring::Handle> created;
    std::vector<ring::Handle> released;
  };

  /// Releases what was not named.
  Outcome finish();

 private:
  enum class Change : std::uint8_t { in_place, by_new_object };

  template <typename Command>
  auto place(Command command, Bytes content, Change change) -> Ref<decltype(command.id)>;

  const std::vector<Object>& before_;
  std::vector<bool> kept_;
  IdPool& ids_;
  Outcome outcome_;
};

}  // namespace segue::control
