#include <algorithm>

#include "control/fib/builder.hpp"
#include "control/policy/class_table.hpp"
#include "control/policy/compression.hpp"
#include "lib/base/fingerprint.hpp"

namespace segue::control {
namespace {

/// A list keeps its flows, and headends agree on them, because its key comes from its SIDs alone.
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
    // The array stays for its counters. Until the targets have left it, it forwards unsteered.
    return installed
               ? InstalledObjects{{.fc_array = transaction_.fc_array(igp_path({key.endpoint}))}}
               : InstalledObjects{};
  }
  InstalledObjects objects{.path = {leading->path}};
  if (!leading->valid) {
    objects.shared.fc_array = transaction_.fc_array(dropping(DropReason::policy_invalid));
    return objects;
  }

  auto treatments = treat(key, objects.path);
  if (!treatments) return std::nullopt;
  if (const Candidate* backup = inputs_.policies.selector().backup(key, *policy)) {
    objects.backup.content = backup->path;
    if (const auto second = treat(key, objects.backup))
      treatments = backed_by(*treatments, *second);
  }
  const auto would_drop = [](const Candidate& each) {
    return !each.shutdown && each.path->drops_upon_invalid();
  };
  if (leading->path->kind() != PathKind::per_flow &&
      std::ranges::any_of(policy->candidates, would_drop)) {
    for (Treatment& each : treatments->by_class) each.last_drop = DropReason::policy_invalid;
  }
  objects.shared.fc_array = fc_array(*treatments, {key.endpoint});
  objects.shared.treatments = std::move(*treatments);
  return objects;
}

Ref<ring::FcArrayId> PolicyFibBuilder::fc_array(const Treatments& treatments,
                                                const VrfAddress& goal) const {
  std::optional<ActionRef> igp;
  const auto or_igp = [&](const std::optional<ActionRef>& action) {
    if (!action && !igp) igp = igp_path(goal);
    return action ? *action : igp.value();
  };
  std::array<ActionRef, forwarding_classes> entries;
  std::array<BackupRef, forwarding_classes> backups;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const Treatment& each = treatments[i];
    entries[i] = or_igp(each.usual);
    if (!treatments.is_protected || !each.usual) continue;
    backups[i].alternatives = each.with_backups;
    backups[i].last_resort = each.last_drop ? dropping(*each.last_drop) : or_igp(std::nullopt);
  }
  return transaction_.fc_array(
      entries, std::span(backups).first(treatments.is_protected ? backups.size() : 0));
}

/// Nothing, if the data plane has refused a next hop that it needs.
std::optional<Treatments> PolicyFibBuilder::treat(const PolicyKey& key, InstalledPath& path) const {
  if (!path.content->is_composite()) return weighted_lists(key, path);
  return path.content->kind() == PathKind::per_flow ? classes(key, *path.content)
                                                    : weighted_constituents(key, *path.content);
}

std::optional<Treatments> PolicyFibBuilder::weighted_lists(const PolicyKey& key,
                                                           InstalledPath& path) const {
  const PolicyTable& policies = inputs_.policies;
  std::vector<Share> in_service;
  std::vector<Share> out_of_service;
  bool is_probed = false;
  for (const SegmentList& list : path.content->segment_lists) {
    auto& installed = path.lists.emplace_back();
    if (policies.validator().why_invalid(key, list)) continue;
    const auto next_hop = need_(HopTo{first_destination(list)}).next_hop;
    if (!next_hop) return std::nullopt;
    const ProbeSession* session = policies.probe_sessions().find(key, list);
    is_probed |= session != nullptr;
    if (list.segments.empty()) {
      path.has_an_adjacency = true;
    } else if (session != nullptr) {
      installed = transaction_.probed_list(session->sids, *next_hop, session->probing, true);
    } else {
      installed =
          transaction_.list(sids_to_send(list.segments, inputs_.config.srv6.compress), *next_hop);
    }
    (session != nullptr && session->reading.state == Liveness::admin_down ? out_of_service
                                                                          : in_service)
        .push_back(
            {installed ? installed->action() : next_hop->action(), list.weight, key_of(list)});
  }
  if (in_service.empty()) std::swap(in_service, out_of_service);
  Treatment treatment{transaction_.choice(std::move(in_service))};
  if (!out_of_service.empty())
    treatment.with_backups =
        transaction_.failover(treatment.fullest(), transaction_.choice(std::move(out_of_service)));
  return Treatments{{treatment}, is_probed};
}

Treatments PolicyFibBuilder::weighted_constituents(const PolicyKey& key,
                                                   const CandidatePath& path) const {
  std::vector<std::pair<const Constituent*, Treatments>> children;
  Treatments treatments;
  bool is_uniform = true;
  for (const Constituent& each : path.constituents) {
    auto child = constituent(key, &each);
    if (!child) continue;
    is_uniform &= child->is_uniform();
    treatments.is_protected |= child->is_protected;
    children.emplace_back(&each, std::move(*child));
  }
  for (std::size_t i = 0; i < (is_uniform ? 1 : forwarding_classes); ++i)
    treatments.by_class.push_back(share_among(key, children, i));
  return treatments;
}

Treatment PolicyFibBuilder::share_among(
    const PolicyKey& key, std::span<const std::pair<const Constituent*, Treatments>> children,
    std::size_t index) const {
  const auto any_has = [&](auto Treatment::* field) {
    return std::ranges::any_of(
        children, [&](const auto& each) { return (each.second[index].*field).has_value(); });
  };
  const auto choice = [&](bool with_backups) {
    std::vector<Share> shares;
    for (const auto& [each, child] : children) {
      const Treatment& own = child[index];
      const auto action = with_backups && own.with_backups ? own.with_backups : own.usual;
      shares.push_back(
          {action ? *action : igp_path({key.endpoint}), each->weight, raw(each->color)});
    }
    return transaction_.choice(std::move(shares));
  };
  Treatment treatment;
  if (any_has(&Treatment::usual)) treatment.usual = choice(false);
  if (any_has(&Treatment::with_backups)) treatment.with_backups = choice(true);
  return treatment;
}

Treatments PolicyFibBuilder::classes(const PolicyKey& key, const CandidatePath& path) const {
  const Constituent& last = path.constituents.back();
  const auto fallback = constituent(key, last.is_default ? &last : nullptr);
  const ClassTable table = class_table(inputs_.policies.validator(), key, path);
  Treatments treatments{std::vector<Treatment>(forwarding_classes), true};
  for (std::size_t i = 0; i < table.size(); ++i) {
    const ClassEntry& entry = table[i];
    const bool drops = entry.fallback == ClassEntry::Action::drop || path.drops_by_default;
    Treatment& treatment = treatments.by_class[i];
    if (const auto child = constituent(key, entry.carrier)) {
      treatment = (*child)[i];
      // A constituent that drops upon invalid is just invalid to its parent.
      if (treatment.last_drop == DropReason::policy_invalid) treatment.last_drop.reset();
    } else if (drops) {
      treatment.usual = dropping(DropReason::constituent_invalid);
    }
    if (drops) treatment.last_drop = DropReason::constituent_invalid;
    if (fallback && entry.fallback == ClassEntry::Action::constituent && entry.carrier != &last &&
        treatment.usual && (*fallback)[i].usual) {
      treatment.with_backups = transaction_.failover(treatment.fullest(), (*fallback)[i].fullest());
    }
  }
  return treatments;
}

Treatments PolicyFibBuilder::backed_by(const Treatments& active, const Treatments& backup) const {
  Treatments treatments{.is_protected = true};
  for (std::size_t i = 0; i < std::max(active.by_class.size(), backup.by_class.size()); ++i) {
    Treatment& each = treatments.by_class.emplace_back(active[i]);
    if (each.usual && backup[i].usual)
      each.with_backups = transaction_.failover(each.fullest(), backup[i].fullest());
  }
  return treatments;
}

/// Nothing, if there is none, it is invalid, or the data plane has refused it.
std::optional<Treatments> PolicyFibBuilder::constituent(const PolicyKey& parent,
                                                        const Constituent* child) const {
  if (child == nullptr || !inputs_.policies.validator().is_usable(parent, *child))
    return std::nullopt;
  Treatments treatments = need_(PolicyKey{parent.endpoint, child->color}).treatments;
  if (treatments.by_class.empty()) return std::nullopt;
  return treatments;
}

ActionRef PolicyFibBuilder::igp_path(const VrfAddress& goal) const {
  return need_(IgpPathTo{goal}).igp_path.value_or(dropping(DropReason::unreachable));
}

}  // namespace segue::control
