// Builds the data plane objects of a policy: its lists, groups, backups and FC array.

#include <algorithm>

#include "control/fib/builder.hpp"
#include "control/policy/class_table.hpp"
#include "control/policy/compression.hpp"
#include "lib/base/fingerprint.hpp"

namespace segue::control {
namespace {

/// A list's hash key comes from its content alone. So the list keeps its flows when other lists
/// change, and all headends map flows to lists alike.
std::uint32_t key_of(const SegmentList& list) {
  // Lists that differ only in the headend's own adjacency must differ here too.
  std::uint32_t key =
      list.first_link && list.first_hop ? fingerprint(list.first_hop->bytes()) : empty_fingerprint;
  for (const Segment& segment : list.segments)
    key = fingerprint(segment.sid.value_or(Sid{}).octets, key);
  return key;
}

}  // namespace

std::optional<InstalledObjects> PolicyFibBuilder::build(const PolicyKey& key,
                                                        bool installed) const {
  const Policy* policy = inputs_.policies.find(key);
  if (policy == nullptr) return InstalledObjects{};
  const Candidate* leading = policy->leading();
  if (leading == nullptr) {
    // The FC array is kept for its counters. It forwards unsteered until no target points at it.
    return installed
               ? InstalledObjects{{.fc_array = transaction_.fc_array(igp_path({key.endpoint}))}}
               : InstalledObjects{};
  }
  InstalledObjects objects{.path = {leading->path}};
  if (!leading->valid) {
    objects.shared.fc_array = transaction_.fc_array(dropping(DropReason::policy_invalid));
    return objects;
  }

  auto class_actions = build_path(key, objects.path);
  if (!class_actions) return std::nullopt;
  if (const Candidate* backup = inputs_.policies.selector().backup(key, *policy)) {
    objects.backup.content = backup->path;
    if (const auto second = build_path(key, objects.backup))
      class_actions = add_backup(*class_actions, *second);
  }
  const auto would_drop = [](const Candidate& each) {
    return !each.shutdown && each.path->drops_upon_invalid();
  };
  if (leading->path->kind() != PathKind::per_flow &&
      std::ranges::any_of(policy->candidates, would_drop)) {
    for (ClassAction& each : class_actions->by_class)
      each.last_resort_drop = DropReason::policy_invalid;
  }
  objects.shared.fc_array = fc_array(*class_actions, {key.endpoint});
  objects.shared.class_actions = std::move(*class_actions);
  return objects;
}

Ref<ring::FcArrayId> PolicyFibBuilder::fc_array(const ClassActions& class_actions,
                                                const VrfAddress& goal) const {
  std::optional<ActionRef> igp;
  const auto or_igp = [&](const std::optional<ActionRef>& action) {
    if (!action && !igp) igp = igp_path(goal);
    return action ? *action : igp.value();
  };
  std::array<ActionRef, forwarding_classes> entries;
  std::array<BackupRef, forwarding_classes> backups;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const ClassAction& each = class_actions[i];
    entries[i] = or_igp(each.primary);
    if (!class_actions.is_protected || !each.primary) continue;
    backups[i].alternatives = each.with_backups;
    backups[i].last_resort =
        each.last_resort_drop ? dropping(*each.last_resort_drop) : or_igp(std::nullopt);
  }
  return transaction_.fc_array(
      entries, std::span(backups).first(class_actions.is_protected ? backups.size() : 0));
}

/// Returns nullopt if the data plane has refused a next hop that the path needs.
std::optional<ClassActions> PolicyFibBuilder::build_path(const PolicyKey& key,
                                                         InstalledPath& path) const {
  if (!path.content->is_composite()) return weighted_lists(key, path);
  return path.content->kind() == PathKind::per_flow ? per_flow_classes(key, *path.content)
                                                    : weighted_constituents(key, *path.content);
}

std::optional<ClassActions> PolicyFibBuilder::weighted_lists(const PolicyKey& key,
                                                             InstalledPath& path) const {
  const PolicyTable& policies = inputs_.policies;
  Shares in_service;
  Shares out_of_service;
  bool is_probed = false;
  path.lists.reserve(path.content->segment_lists.size());
  for (const SegmentList& list : path.content->segment_lists) {
    auto& installed = path.lists.emplace_back();
    if (policies.validator().why_invalid(key, list)) continue;
    const auto next_hop = need_(HopTo{first_destination(list)}).next_hop;
    if (!next_hop) return std::nullopt;
    const ProbeSession* session = policies.probe_sessions().find(key, list);
    is_probed |= session != nullptr;
    if (list.segments.empty()) {
      path.has_an_adjacency = true;
    } else {
      WireSids sids = sids_to_send(list.segments, inputs_.config.srv6.compress);
      installed = session != nullptr
                      ? transaction_.probed_list(std::move(sids), *next_hop, session->probing, true)
                      : transaction_.list(std::move(sids), *next_hop);
    }
    (session != nullptr && session->reading.state == Liveness::admin_down ? out_of_service
                                                                          : in_service)
        .push_back(
            {installed ? installed->action() : next_hop->action(), list.weight, key_of(list)});
  }
  if (in_service.empty()) std::swap(in_service, out_of_service);
  ClassAction class_action{transaction_.weighted_group(std::move(in_service))};
  if (!out_of_service.empty())
    class_action.with_backups =
        transaction_.failover(class_action.primary_with_backups(),
                              transaction_.weighted_group(std::move(out_of_service)));
  return ClassActions{{class_action}, is_probed};
}

ClassActions PolicyFibBuilder::weighted_constituents(const PolicyKey& key,
                                                     const CandidatePath& path) const {
  std::vector<std::pair<const Constituent*, ClassActions>> children;
  ClassActions class_actions;
  bool is_uniform = true;
  for (const Constituent& each : path.constituents) {
    auto child = constituent(key, &each);
    if (!child) continue;
    is_uniform &= child->is_uniform();
    class_actions.is_protected |= child->is_protected;
    children.emplace_back(&each, std::move(*child));
  }
  for (std::size_t i = 0; i < (is_uniform ? 1 : forwarding_classes); ++i)
    class_actions.by_class.push_back(weighted_class_action(key, children, i));
  return class_actions;
}

ClassAction PolicyFibBuilder::weighted_class_action(
    const PolicyKey& key, std::span<const std::pair<const Constituent*, ClassActions>> children,
    std::size_t index) const {
  const auto any_has = [&](auto ClassAction::* field) {
    return std::ranges::any_of(
        children, [&](const auto& each) { return (each.second[index].*field).has_value(); });
  };
  const auto weighted_group = [&](bool with_backups) {
    Shares shares;
    for (const auto& [each, child] : children) {
      const ClassAction& own = child[index];
      const auto action = with_backups && own.with_backups ? own.with_backups : own.primary;
      shares.push_back(
          {action ? *action : igp_path({key.endpoint}), each->weight, raw(each->color)});
    }
    return transaction_.weighted_group(std::move(shares));
  };
  ClassAction class_action;
  if (any_has(&ClassAction::primary)) class_action.primary = weighted_group(false);
  if (any_has(&ClassAction::with_backups)) class_action.with_backups = weighted_group(true);
  return class_action;
}

ClassActions PolicyFibBuilder::per_flow_classes(const PolicyKey& key,
                                                const CandidatePath& path) const {
  const Constituent& last = path.constituents.back();
  const auto fallback = constituent(key, last.is_default ? &last : nullptr);
  const ClassTable table = class_table(inputs_.policies.validator(), key, path);
  ClassActions class_actions{std::vector<ClassAction>(forwarding_classes), true};
  for (std::size_t i = 0; i < table.size(); ++i) {
    const ClassEntry& entry = table[i];
    const bool drops = entry.fallback == ClassEntry::Action::drop || path.drops_by_default;
    ClassAction& class_action = class_actions.by_class[i];
    if (const auto child = constituent(key, entry.carrier)) {
      class_action = (*child)[i];
      // A constituent's own drop-upon-invalid does not apply to its parent's traffic.
      if (class_action.last_resort_drop == DropReason::policy_invalid)
        class_action.last_resort_drop.reset();
    } else if (drops) {
      class_action.primary = dropping(DropReason::constituent_invalid);
    }
    if (drops) class_action.last_resort_drop = DropReason::constituent_invalid;
    if (fallback && entry.fallback == ClassEntry::Action::constituent && entry.carrier != &last &&
        class_action.primary && (*fallback)[i].primary) {
      class_action.with_backups = transaction_.failover(class_action.primary_with_backups(),
                                                        (*fallback)[i].primary_with_backups());
    }
  }
  return class_actions;
}

ClassActions PolicyFibBuilder::add_backup(const ClassActions& active,
                                          const ClassActions& backup) const {
  ClassActions class_actions{.is_protected = true};
  for (std::size_t i = 0; i < std::max(active.by_class.size(), backup.by_class.size()); ++i) {
    ClassAction& each = class_actions.by_class.emplace_back(active[i]);
    if (each.primary && backup[i].primary)
      each.with_backups =
          transaction_.failover(each.primary_with_backups(), backup[i].primary_with_backups());
  }
  return class_actions;
}

/// Returns nullopt if the constituent is null or invalid, or the data plane has refused its policy.
std::optional<ClassActions> PolicyFibBuilder::constituent(const PolicyKey& parent,
                                                          const Constituent* child) const {
  if (child == nullptr || !inputs_.policies.validator().is_usable(parent, *child))
    return std::nullopt;
  ClassActions class_actions = need_(PolicyKey{parent.endpoint, child->color}).class_actions;
  if (class_actions.by_class.empty()) return std::nullopt;
  return class_actions;
}

ActionRef PolicyFibBuilder::igp_path(const VrfAddress& goal) const {
  return need_(IgpPathTo{goal}).igp_path.value_or(dropping(DropReason::unreachable));
}

}  // namespace segue::control
