#include "dataplane/publish/admission.hpp"

#include <algorithm>

namespace segue::dataplane {
namespace {

using Cause = ring::Refusal::Cause;

tl::unexpected<ring::Refusal> refuse(Cause cause, ring::Table table = {}) {
  return tl::unexpected(ring::Refusal{cause, table});
}

}  // namespace

tl::expected<std::span<const Admission::Grant>, ring::Refusal> Admission::admit(
    std::span<const ring::Command> commands) {
  commands_ = commands.size();
  new_routes_ = 0;
  changed_ids_.clear();
  grants_.clear();
  taken_.clear();
  for (const ring::Command& command : commands) {
    grants_.emplace_back();
    const Outcome outcome = std::visit([&](const auto& each) { return check(each); }, command);
    if (!outcome) {
      for (const Taken& run : taken_) run.pool->free(run.first, run.size);
      return tl::unexpected(outcome.error());
    }
  }
  return grants_;
}

Outcome Admission::check(const ring::PutNextHop& command) {
  if (command.adjacency && !exists(command.adjacency->interface)) return refuse(Cause::malformed);
  return create_if_new(command.id.handle(), tables_.next_hops.pool());
}

Outcome Admission::check(const ring::PutMultipath& command) {
  const auto& members = command.members;
  const auto is_valid = [&](const ring::WeightedAdjacency& member) {
    return member.weight != Weight{0} && exists(member.adjacency.interface) &&
           std::ranges::count(members, member.adjacency, &ring::WeightedAdjacency::adjacency) == 1;
  };
  static_assert(max_multipath <= max_branches);
  if (members.empty() || members.size() > max_multipath ||
      !std::ranges::all_of(members, is_valid)) {
    return refuse(Cause::malformed);
  }
  const auto group = take(tables_.groups.pool(), group_size(members.size()));
  const auto hops = take(tables_.next_hops.pool(), static_cast<std::uint32_t>(members.size()));
  if (!group || !hops) {
    return refuse(Cause::table_full, group ? ring::Table::next_hop : ring::Table::group);
  }
  grants_.back().content = *group;
  grants_.back().members = *hops;
  return create_if_new(command.id.handle(), tables_.next_hops.pool());
}

Outcome Admission::check(const ring::PutOnLink& command) {
  if (!exists(command.interface)) return refuse(Cause::malformed);
  return create_if_new(command.id.handle(), tables_.next_hops.pool());
}

Outcome Admission::check(const ring::PutInterface& command) {
  if (!exists(command.interface)) return refuse(Cause::malformed);
  return take_content(tables_.own_addresses.pool(), ring::Table::next_hop);
}

Outcome Admission::check(const ring::AddList& command) {
  if (command.sids.empty() || command.sids.size() > max_segments ||
      !command.container.describes(command.sids.back()))
    return refuse(Cause::malformed);
  if (auto known = require(command.next_hop.handle()); !known) return known;
  return create(command.id.handle(), tables_.lists.pool(), list_lines(command.sids.size()));
}

Outcome Admission::check(const ring::AddGroup& command) {
  const std::vector<ring::Member>& members = command.members;
  if (members.empty() || members.size() > max_branches) return refuse(Cause::malformed);
  unsigned depth = 1;
  for (const ring::Member& member : members) {
    if (member.weight == Weight{0} ||
        std::ranges::count(members, member.key, &ring::Member::key) > 1) {
      return refuse(Cause::malformed);
    }
    if (auto valid = check_member(member.action, depth); !valid) return valid;
  }
  return create(command.id.handle(), tables_.groups.pool(), group_size(members.size()), depth);
}

Outcome Admission::check(const ring::AddFailover& command) {
  if (command.members.empty() || command.members.size() > max_branches)
    return refuse(Cause::malformed);
  unsigned depth = 1;
  for (const ring::Action& member : command.members) {
    if (auto valid = check_member(member, depth); !valid) return valid;
  }
  return create(command.id.handle(), tables_.groups.pool(), group_size(command.members.size()),
                depth);
}

/// Checks a group's member, and raises `depth` to the nesting depth that it gives the group.
Outcome Admission::check_member(const ring::Action& member, unsigned& depth) const {
  if (const auto* group = std::get_if<ring::GroupId>(&member))
    depth = std::max(depth, find(group->handle()).depth + 1U);
  return depth > max_group_depth ? refuse(Cause::malformed) : require(member);
}

Outcome Admission::check(const ring::AddProbe& command) {
  if (!command.probing.is_valid()) return refuse(Cause::malformed);
  if (auto known = require(command.list.handle()); !known) return known;
  return take_content(tables_.probes.pool(), ring::Table::list);
}

Outcome Admission::check(const ring::PutBypass& command) const {
  if (!exists(command.interface)) return refuse(Cause::malformed);
  return command.fc_array ? require(command.fc_array->handle()) : Outcome{};
}

Outcome Admission::check(const ring::PutSettings& command) {
  const Reflector& reflector = command.reflector;
  if (raw(std::ranges::max(command.classifier)) >= forwarding_classes ||
      reflector.discriminators.size() > max_reflector_discriminators ||
      reflector.min_interval_ms > Probing::max_ms) {
    return refuse(Cause::malformed);
  }
  return take_content(tables_.all_settings.pool(), ring::Table::fc_array);
}

Outcome Admission::check(const ring::StageRule& command) const {
  if (command.position >= max_rules || command.counter >= max_rule_counters ||
      !command.rule.is_valid())
    return refuse(Cause::malformed);
  return command.target ? require(command.target->handle()) : Outcome{};
}

Outcome Admission::check(const ring::PutClassifier& command) {
  if (!command.settings) return {};
  const auto interfaces_exist = [&](const InterfaceClasses& table) {
    return std::ranges::all_of(table.interfaces, [&](InterfaceId id) { return exists(id); });
  };
  if (!command.settings->is_valid() ||
      !std::ranges::all_of(command.settings->tables, interfaces_exist))
    return refuse(Cause::malformed);
  if (command.rules != 0 && !stats_.reserve_rule_counters())
    return refuse(Cause::table_full, ring::Table::target);
  return {};
}

Outcome Admission::check(const ring::PutFcArray& command) {
  if (!command.backups.empty() && command.backups.size() != forwarding_classes)
    return refuse(Cause::malformed);
  for (const ring::Action& entry : command.entries) {
    if (auto known = require(entry); !known) return known;
  }
  for (const ring::Backup& backup : command.backups) {
    for (const auto& action : {backup.alternatives, backup.last_resort}) {
      if (auto known = action ? require(*action) : Outcome{}; !known) return known;
    }
  }
  if (auto taken = take_content(tables_.fc_arrays.pool(), ring::Table::fc_array); !taken)
    return taken;
  return create_if_new(command.id.handle(), tables_.policies.pool());
}

Outcome Admission::check(const ring::PutTarget& command) {
  if (auto known = require(command.fc_array.handle()); !known) return known;
  const auto* sid = std::get_if<LocalSid>(&command.role);
  if (sid != nullptr && (!sid->is_valid() || raw(sid->table) >= max_vrfs)) {
    return refuse(Cause::malformed);
  }
  const auto* service = std::get_if<Service>(&command.role);
  if (service != nullptr && !service->extent.describes(service->sid))
    return refuse(Cause::malformed);
  if (const auto* shares = std::get_if<std::vector<ring::TargetShare>>(&command.role)) {
    if (auto valid = check_shares(*shares, command.id); !valid) return valid;
  }
  SlotPool& pool = tables_.targets.pool();
  if (auto made = create_if_new(command.id.handle(), pool); !made || sid == nullptr) return made;
  if (!stats_.reserve(ring::Table::target, command.id.index + 1, pool.high_water())) {
    return refuse(Cause::table_full, ring::Table::target);
  }
  return {};
}

Outcome Admission::check_shares(std::span<const ring::TargetShare> shares, ring::TargetId owner) {
  if (shares.empty() || shares.size() > max_multipath) return refuse(Cause::malformed);
  for (const ring::TargetShare& share : shares) {
    if (std::ranges::count(shares, share.key, &ring::TargetShare::key) > 1)
      return refuse(Cause::malformed);
    if (auto known = require(share.target.handle()); !known) return known;
  }
  if (find(owner.handle()).is_bound()) return {};
  const auto group = take(tables_.groups.pool(), group_size(shares.size()));
  if (!group) return refuse(Cause::table_full, ring::Table::group);
  grants_.back().content = *group;
  return {};
}

Outcome Admission::check(const ring::PutRoute& command) {
  if (raw(command.key.vrf) >= max_vrfs) return refuse(Cause::malformed);
  if (auto known = require(command.target.handle()); !known) return known;
  // In a transaction of several commands, an earlier one may remove a route that exists now, so
  // every command is counted as an insertion into the trie.
  const bool is_installed = routes_.find(command.key) != nullptr;
  new_routes_ += is_installed ? 0 : 1;
  const std::size_t insertions = commands_ > 1 ? commands_ : new_routes_;
  if (routes_.size() + new_routes_ > shape_.limits.routes ||
      !tables_.trie_store.has_room_for(insertions)) {
    return refuse(Cause::table_full, ring::Table::route);
  }
  return {};
}

Outcome Admission::check(const ring::RemoveRoute& /*command*/) { return {}; }

Outcome Admission::check(const ring::Release& command) {
  changed_ids_[{command.handle.table, command.handle.index}] = {};
  return {};
}

Outcome Admission::check(ring::SyncPoint /*sync_point*/) const {
  if (commands_ != 1) return refuse(Cause::malformed);
  return {};
}

Registry::Entry Admission::find(ring::Handle handle) const {
  const auto changed = changed_ids_.find(std::pair{handle.table, handle.index});
  return changed != changed_ids_.end() ? changed->second : registry_.find(handle);
}

Outcome Admission::require(ring::Handle handle) const {
  if (!find(handle).is_bound()) return refuse(Cause::unknown_id, handle.table);
  return {};
}

Outcome Admission::require(const ring::Action& action) const {
  return std::visit(
      Overloaded{[](DropReason) { return Outcome{}; }, [](ring::ToHost) { return Outcome{}; },
                 [this](auto id) { return require(id.handle()); }},
      action);
}

Outcome Admission::create(ring::Handle handle, SlotPool& pool, std::uint32_t size, unsigned depth) {
  if (find(handle).is_bound()) return refuse(Cause::id_in_use, handle.table);
  if (handle.index >= shape_.limits.entries(handle.table))
    return refuse(Cause::table_full, handle.table);
  const auto slot = take(pool, size);
  const bool counts = handle.table == ring::Table::list || handle.table == ring::Table::fc_array;
  if (!slot || (counts && !stats_.reserve(handle.table, handle.index + 1, pool.high_water()))) {
    return refuse(Cause::table_full, handle.table);
  }
  grants_.back().object = {*slot, static_cast<std::uint8_t>(depth)};
  changed_ids_[{handle.table, handle.index}] = grants_.back().object;
  return {};
}

Outcome Admission::create_if_new(ring::Handle handle, SlotPool& pool) {
  return find(handle).is_bound() ? Outcome{} : create(handle, pool, 1);
}

/// If the pool is full, the refusal names `table`.
Outcome Admission::take_content(SlotPool& pool, ring::Table table) {
  const auto slot = take(pool, 1);
  if (!slot) return refuse(Cause::table_full, table);
  grants_.back().content = *slot;
  return {};
}

std::optional<Slot> Admission::take(SlotPool& pool, std::uint32_t size) {
  const auto slot = pool.allocate(size);
  if (slot) taken_.push_back({&pool, *slot, size});
  return slot;
}

}  // namespace segue::dataplane
