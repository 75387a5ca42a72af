// Applies the ring's transactions to the forwarding tables, on the control thread.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "dataplane/publish/admission.hpp"
#include "dataplane/publish/classifier_builder.hpp"
#include "dataplane/publish/multipath_table.hpp"
#include "dataplane/publish/path_mtus.hpp"
#include "dataplane/publish/probe_table.hpp"

namespace segue::dataplane {

/// Builds each object where the lcores cannot see it, and publishes it with one store. Objects are
/// reference-counted, and are retired when nothing points at them.
class Publisher : Pinned {
 public:
  Publisher(Tables& tables, Reclaimer& reclaimer, stats::StatsFile& stats, const OuterHeader& outer,
            config::InstructionSet instruction_set);

  /// Applies all of a transaction, in order, or none of it.
  Outcome apply(std::span<const ring::Command> transaction);

  PathMtus& path_mtus() { return path_mtus_; }
  ClassifierBuilder& classifiers() { return classifiers_; }

 private:
  using Grant = Admission::Grant;

  void commit(const ring::PutNextHop& command, const Grant& grant);
  void commit(const ring::PutMultipath& command, const Grant& grant);
  void commit(const ring::PutOnLink& command, const Grant& grant);
  void commit(const ring::PutInterface& command, const Grant& grant);
  void commit(const ring::AddList& command, const Grant& grant);
  void commit(const ring::AddGroup& command, const Grant& grant);
  void commit(const ring::AddFailover& command, const Grant& grant);
  void commit(const ring::AddProbe& command, const Grant& grant);
  void commit(const ring::PutBypass& command, const Grant& grant);
  void commit(const ring::PutSettings& command, const Grant& grant);
  void commit(const ring::StageRule& command, const Grant& grant);
  void commit(const ring::PutClassifier& command, const Grant& grant);
  void commit(const ring::PutFcArray& command, const Grant& grant);
  void commit(const ring::PutTarget& command, const Grant& grant);
  void commit(const ring::PutRoute& command, const Grant& grant);
  void commit(const ring::RemoveRoute& command, const Grant& grant);
  void commit(const ring::Release& command, const Grant& grant);
  void commit(ring::SyncPoint sync_point, const Grant& grant);

  void put_next_hop(ring::NextHopId id, NextHop next_hop, const Grant& grant);
  Target assign_role(const ring::PutTarget& command, const Grant& grant);
  void put_backups(std::span<const ring::Backup> backups, Slot array);
  void begin_replay();
  void end_replay();

  /// Returns the slot of the object that a command creates or replaces, and registers a new object.
  Slot place(ring::Handle handle, const Grant& grant);

  /// Each of these takes a reference to the object.
  Slot acquire(ring::Handle handle);
  Action acquire(const ring::Action& action);

  /// Each of these gives up a reference, and retires the object if that was the last.
  void release(ring::Table table, Slot slot);
  void release(Action action);
  void retire_target(Slot slot);
  void retire_fc_array(Slot slot);

  Tables& tables_;
  Reclaimer& reclaimer_;
  stats::StatsFile& stats_;
  Registry registry_;
  InstalledRoutes routes_;
  Admission admission_;
  PathMtus path_mtus_;
  MultipathTable multipaths_;
  ProbeTable probes_;
  ClassifierBuilder classifiers_;
  std::uint32_t classifier_replay_ = 0;  ///< The replay in which the classifier was last put.
  std::map<InterfaceId, std::uint32_t> bypasses_;  ///< The replay in which each bypass was put.
  std::vector<bool> has_backups_;                  ///< Indexed by FC array.
  std::array<std::vector<std::uint32_t>, ring::object_tables> references_;  ///< Indexed by slot.
  std::uint32_t replay_ = 0;
};

}  // namespace segue::dataplane
