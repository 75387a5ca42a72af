// Validation of a transaction before the Publisher applies it.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <tl/expected.hpp>

#include <span>
#include <vector>

#include "dataplane/publish/installed_routes.hpp"
#include "dataplane/publish/registry.hpp"
#include "dataplane/tables/tables.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

using Outcome = tl::expected<void, ring::Refusal>;

/// Decides whether a whole transaction can be applied, and reserves all the table memory that it
/// needs. After that, applying it cannot fail.
class Admission {
 public:
  static constexpr unsigned max_group_depth = 24;

  /// The slots reserved for one command.
  struct Grant {
    Registry::Entry object;  ///< Unbound if the command replaces an object in place.
    Slot content = 0;  ///< Any other slot that it needs: an FC array, a group, a probe and so on.
    Slot members = 0;  ///< A multipath's next hops.
  };

  /// The limits and the number of interfaces come from the header of the counters file.
  Admission(Tables& tables, stats::StatsFile& stats, const Registry& registry,
            const InstalledRoutes& routes)
      : tables_(tables),
        stats_(stats),
        registry_(registry),
        routes_(routes),
        shape_(stats.header().shape) {}

  /// Returns one grant for each command, valid until the next call. A refusal reserves nothing.
  tl::expected<std::span<const Grant>, ring::Refusal> admit(
      std::span<const ring::Command> commands);

 private:
  struct Taken {
    SlotPool* pool;
    Slot first;
    std::uint32_t size;
  };

  Outcome check(const ring::PutNextHop& command);
  Outcome check(const ring::PutMultipath& command);
  Outcome check(const ring::PutOnLink& command);
  Outcome check(const ring::PutInterface& command);
  Outcome check(const ring::AddList& command);
  Outcome check(const ring::AddGroup& command);
  Outcome check(const ring::AddFailover& command);
  Outcome check(const ring::AddProbe& command);
  Outcome check(const ring::PutBypass& command) const;
  Outcome check(const ring::PutSettings& command);
  Outcome check(const ring::StageRule& command) const;
  Outcome check(const ring::PutClassifier& command);
  Outcome check(const ring::PutFcArray& command);
  Outcome check(const ring::PutTarget& command);
  Outcome check(const ring::PutRoute& command);
  static Outcome check(const ring::RemoveRoute& command);
  Outcome check(const ring::Release& command);
  Outcome check(ring::SyncPoint sync_point) const;

  Outcome check_member(const ring::Action& member, unsigned& depth) const;
  Outcome take_content(SlotPool& pool, ring::Table table);
  Outcome check_shares(std::span<const ring::TargetShare> shares, ring::TargetId owner);
  bool exists(InterfaceId interface) const { return raw(interface) < shape_.interfaces; }
  Registry::Entry find(ring::Handle handle) const;
  Outcome require(ring::Handle handle) const;
  Outcome require(const ring::Action& action) const;
  Outcome create(ring::Handle handle, SlotPool& pool, std::uint32_t size, unsigned depth = 0);
  Outcome create_if_new(ring::Handle handle, SlotPool& pool);
  std::optional<Slot> take(SlotPool& pool, std::uint32_t size);

  Tables& tables_;
  stats::StatsFile& stats_;
  const Registry& registry_;
  const InstalledRoutes& routes_;
  stats::Shape shape_;

  // The state of the current transaction.
  std::size_t commands_ = 0;
  std::size_t new_routes_ = 0;
  absl::flat_hash_map<std::pair<ring::Table, std::uint32_t>, Registry::Entry> changed_ids_;
  std::vector<Grant> grants_;
  std::vector<Taken> taken_;
};

}  // namespace segue::dataplane
