#include "dataplane/publish/publisher.hpp"

#include <absl/container/inlined_vector.h>

namespace segue::dataplane {

using ring::Table;

Publisher::Publisher(Tables& tables, Reclaimer& reclaimer, stats::StatsFile& stats,
                     const OuterHeader& outer, config::InstructionSet instruction_set)
    : tables_(tables),
      reclaimer_(reclaimer),
      stats_(stats),
      admission_(tables, stats, registry_, routes_),
      path_mtus_(tables, stats, registry_, outer),
      multipaths_(tables, reclaimer),
      probes_(tables, stats, reclaimer),
      classifiers_(tables, stats, reclaimer, instruction_set,
                   [this](Slot target) { release(Table::target, target); }) {}

Outcome Publisher::apply(std::span<const ring::Command> transaction) {
  return admission_.admit(transaction).map([&](std::span<const Grant> grants) {
    for (std::size_t i = 0; i < transaction.size(); ++i) {
      std::visit([&](const auto& command) { commit(command, grants[i]); }, transaction[i]);
    }
  });
}

void Publisher::commit(const ring::PutNextHop& command, const Grant& grant) {
  put_next_hop(command.id, command.adjacency ? NextHop(*command.adjacency) : NextHop::unreachable(),
               grant);
}

void Publisher::commit(const ring::PutMultipath& command, const Grant& grant) {
  put_next_hop(command.id, multipaths_.acquire(command.members, grant.content, grant.members),
               grant);
}

void Publisher::commit(const ring::PutOnLink& command, const Grant& grant) {
  put_next_hop(command.id, NextHop::on_link(command.interface), grant);
}

void Publisher::put_next_hop(ring::NextHopId id, NextHop next_hop, const Grant& grant) {
  NextHop& current = tables_.next_hops[place(id.handle(), grant)];
  const NextHop previous = current;
  current.publish(next_hop);
  if (!grant.object.is_bound()) multipaths_.release(previous);
}

void Publisher::commit(const ring::PutInterface& command, const Grant& grant) {
  tables_.own_addresses[grant.content] = {command.ipv4, command.ipv6};
  Slot& current = tables_.addresses_of[raw(command.interface)];
  const Slot previous = current;
  store_release(current, grant.content);
  if (previous != 0) reclaimer_.retire(tables_.own_addresses.pool(), previous);
}

void Publisher::commit(const ring::AddList& command, const Grant& grant) {
  const Slot slot = place(command.id.handle(), grant);
  build_list(command, acquire(command.next_hop.handle()), &tables_.lists[slot]);
  stats_.bind(command.id.handle(), slot);
}

void Publisher::commit(const ring::AddGroup& command, const Grant& grant) {
  absl::InlinedVector<WeightedAction, 8> candidates;
  for (const ring::Member& member : command.members) {
    candidates.push_back({acquire(member.action), member.weight, member.key});
  }
  GroupPair* group = &tables_.groups[place(command.id.handle(), grant)];
  build_group({candidates.data(), candidates.size()}, group);
}

void Publisher::commit(const ring::AddFailover& command, const Grant& grant) {
  absl::InlinedVector<Action, 8> members;
  for (const ring::Action& member : command.members) members.push_back(acquire(member));
  build_failover({members.data(), members.size()},
                 &tables_.groups[place(command.id.handle(), grant)]);
}

void Publisher::commit(const ring::AddProbe& command, const Grant& grant) {
  const Slot list = registry_.find(command.list.handle()).slot;
  probes_.leave(list);
  probes_.join(command, list, grant.content);
}

void Publisher::commit(const ring::PutBypass& command, const Grant& /*grant*/) {
  Slot& current = tables_.bypass_of[raw(command.interface)];
  const Slot previous = current;
  store_release(current, command.fc_array ? acquire(command.fc_array->handle()) : 0);
  if (previous != 0) release(Table::fc_array, previous);
  bypasses_[command.interface] = replay_;
}

void Publisher::commit(const ring::PutSettings& command, const Grant& grant) {
  tables_.all_settings[grant.content] = {command.classifier, command.reflector};
  const Slot previous = tables_.current_settings;
  store_release(tables_.current_settings, grant.content);
  reclaimer_.retire(tables_.all_settings.pool(), previous);
}

void Publisher::commit(const ring::StageRule& command, const Grant& /*grant*/) {
  classifiers_.stage(command.position, {command.rule, command.counter,
                                        command.target ? acquire(command.target->handle()) : 0});
}

void Publisher::commit(const ring::PutClassifier& command, const Grant& /*grant*/) {
  classifiers_.put(command);
  classifier_replay_ = replay_;
}

/// Writes to the backups' arena only for slots that have or had backups, to save memory.
void Publisher::put_backups(std::span<const ring::Backup> backups, Slot array) {
  if (array >= has_backups_.size()) has_backups_.resize(array + 1);
  if (has_backups_[array]) tables_.backups[array] = {};
  has_backups_[array] = !backups.empty();
  for (std::size_t i = 0; i < backups.size(); ++i) {
    const auto& [alternatives, last_resort] = backups[i];
    tables_.backups[array].alternatives[i] = alternatives ? acquire(*alternatives) : Action{};
    tables_.backups[array].last_resorts[i] = last_resort ? acquire(*last_resort) : Action{};
  }
}

void Publisher::commit(const ring::PutFcArray& command, const Grant& grant) {
  put_backups(command.backups, grant.content);
  for (unsigned i = 0; i < forwarding_classes; ++i) {
    tables_.fc_arrays[grant.content].entries[i] = acquire(command.entries[i]);
  }
  const Slot policy = place(command.id.handle(), grant);
  const Slot previous = tables_.policies[policy];
  store_release(tables_.policies[policy], grant.content);
  if (grant.object.is_bound()) {
    stats_.bind(command.id.handle(), policy);
  } else {
    retire_fc_array(previous);
  }
}

void Publisher::commit(const ring::PutTarget& command, const Grant& grant) {
  Target& target = tables_.targets[place(command.id.handle(), grant)];
  const Target previous = target;
  const Target flags = grant.object.is_bound() ? assign_role(command, grant) : previous;
  target.publish(flags.with_policy(acquire(command.fc_array.handle())));
  if (!grant.object.is_bound()) release(Table::fc_array, previous.policy());
}

/// Returns a target with the role's flags.
Target Publisher::assign_role(const ring::PutTarget& command, const Grant& grant) {
  const Slot slot = grant.object.slot;
  RoleDetails& details = tables_.roles[slot];
  if (const auto* sid = std::get_if<LocalSid>(&command.role)) {
    details = {.local_sid = *sid};
    stats_.bind(command.id.handle(), slot);
    store_release(tables_.has_local_sids, true);
    return Target::of(*sid);
  }
  if (const auto* service = std::get_if<Service>(&command.role)) {
    details = {.service = *service};
    store_release(tables_.has_service_sids, true);
    return Target{}.with(Target::service);
  }
  if (const auto* shares = std::get_if<std::vector<ring::TargetShare>>(&command.role)) {
    absl::InlinedVector<WeightedAction, 8> candidates;
    for (const auto& [target, key] : *shares) {
      candidates.push_back(
          {Action(Action::Kind::next_hop, acquire(target.handle())), Weight{1}, key});
    }
    build_group({candidates.data(), candidates.size()}, &tables_.groups[grant.content]);
    details = {.shares = grant.content};
    return Target{}.with(Target::shares);
  }
  return {};
}

void Publisher::commit(const ring::PutRoute& command, const Grant& /*grant*/) {
  const Slot target = acquire(command.target.handle());
  tables_.insert(command.key, target);
  if (const InstalledRoute* previous = routes_.find(command.key)) {
    release(Table::target, previous->target);
  }
  routes_.set(command.key, {target, replay_});
}

void Publisher::commit(const ring::RemoveRoute& command, const Grant& /*grant*/) {
  const RouteKey& key = command.key;
  const InstalledRoute* route = routes_.find(key);
  if (route == nullptr) return;
  const Slot target = route->target;
  routes_.erase(key);
  const auto* cover = routes_.all()[raw(key.vrf)].longest_match(key.prefix);
  tables_.erase(key, cover != nullptr ? TrieEntry::leaf(cover->second.target, cover->first.length)
                                      : TrieEntry::leaf(dropping_target(DropReason::no_route), 0));
  release(Table::target, target);
}

void Publisher::commit(const ring::Release& command, const Grant& /*grant*/) {
  const Registry::Entry entry = registry_.find(command.handle);
  if (!entry.is_bound()) return;
  registry_.set(command.handle, {});
  release(command.handle.table, entry.slot);
}

void Publisher::commit(ring::SyncPoint sync_point, const Grant& /*grant*/) {
  switch (sync_point) {
    case ring::SyncPoint::begin_replay: return begin_replay();
    case ring::SyncPoint::end_replay: return end_replay();
    case ring::SyncPoint::forward: return store_release(stats_.header().forwarding, true);
  }
}

void Publisher::begin_replay() {
  ++replay_;
  for (std::uint8_t each = 0; each < ring::object_tables; ++each) {
    const Table table{each};
    for (std::uint32_t id = 0; id < registry_.extent(table); ++id) {
      commit(ring::Release{{table, id}}, {});
    }
  }
}

void Publisher::end_replay() {
  std::vector<RouteKey> stale;
  for (std::size_t vrf = 0; vrf < routes_.all().size(); ++vrf) {
    for (const auto& [prefix, route] : routes_.all()[vrf]) {
      if (route.replay != replay_) stale.push_back({prefix, static_cast<VrfId>(vrf)});
    }
  }
  for (const RouteKey& key : stale) commit(ring::RemoveRoute{key}, {});
  if (classifier_replay_ != replay_) commit(ring::PutClassifier{}, {});
  for (const auto& [interface, replay] : bypasses_) {
    if (replay != replay_) commit(ring::PutBypass{interface, std::nullopt}, {});
  }
}

Slot Publisher::place(ring::Handle handle, const Grant& grant) {
  if (!grant.object.is_bound()) return registry_.find(handle).slot;
  std::vector<std::uint32_t>& references = references_[raw(handle.table)];
  if (grant.object.slot >= references.size()) references.resize(grant.object.slot + 1);
  registry_.set(handle, grant.object);
  return acquire(handle);
}

Slot Publisher::acquire(ring::Handle handle) {
  const Slot slot = registry_.find(handle).slot;
  ++references_[raw(handle.table)][slot];
  return slot;
}

Action Publisher::acquire(const ring::Action& action) {
  const auto kind = static_cast<Action::Kind>(action.index());
  return std::visit(Overloaded{[](DropReason reason) { return Action(reason); },
                               [](ring::ToHost) { return Action(Diversion::local_delivery); },
                               [&](auto id) { return Action(kind, acquire(id.handle())); }},
                    action);
}

void Publisher::release(Table table, Slot slot) {
  if (--references_[raw(table)][slot] != 0) return;
  switch (table) {
    case Table::next_hop:
      multipaths_.release(tables_.next_hops[slot]);
      return reclaimer_.retire(tables_.next_hops.pool(), slot);
    case Table::list: {
      const ListLine& list = tables_.lists[slot];
      probes_.leave(slot);
      release(Table::next_hop, list.next_hop);
      return reclaimer_.retire(tables_.lists.pool(), slot, list_lines(list.sids().size()));
    }
    case Table::group: {
      const GroupPair* group = &tables_.groups[slot];
      for (const GroupMember& member : members_of(group)) release(member.action);
      return reclaimer_.retire(tables_.groups.pool(), slot, group_size(group->count));
    }
    case Table::fc_array:
      retire_fc_array(tables_.policies[slot]);
      return reclaimer_.retire(tables_.policies.pool(), slot);
    case Table::target: return retire_target(slot);
    case Table::route: return;
  }
}

void Publisher::release(Action action) {
  switch (action.kind()) {
    case Action::Kind::exception: return;
    case Action::Kind::next_hop: return release(Table::next_hop, action.slot());
    case Action::Kind::list: return release(Table::list, action.slot());
    case Action::Kind::group: return release(Table::group, action.slot());
  }
}

/// A producer can nest shared targets to any depth, so this function does not recurse.
void Publisher::retire_target(Slot slot) {
  for (absl::InlinedVector<Slot, 8> unused{slot}; !unused.empty();) {
    const Slot target = unused.back();
    unused.pop_back();
    release(Table::fc_array, tables_.targets[target].policy());
    reclaimer_.retire(tables_.targets.pool(), target);
    if (!tables_.targets[target].has(Target::shares)) continue;
    const RoleDetails& role = tables_.roles[target];
    const auto members = members_of(&tables_.groups[role.shares]);
    for (const GroupMember& member : members) {
      if (--references_[raw(Table::target)][member.action.slot()] == 0)
        unused.push_back(member.action.slot());
    }
    reclaimer_.retire(tables_.groups.pool(), role.shares, group_size(members.size()));
  }
}

void Publisher::retire_fc_array(Slot slot) {
  for (const Action action : tables_.fc_arrays[slot].entries) release(action);
  for (std::size_t i = 0; has_backups_[slot] && i < forwarding_classes; ++i) {
    release(tables_.backups[slot].alternatives[i]);
    release(tables_.backups[slot].last_resorts[i]);
  }
  reclaimer_.retire(tables_.fc_arrays.pool(), slot);
}

}  // namespace segue::dataplane
