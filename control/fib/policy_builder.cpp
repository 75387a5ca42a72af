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

std::optional<Product> PolicyRecipes::prepare(const PolicyKey& key, bool installed) const {
  const Policy* policy = model_.policies.find(key);
  if (policy == nullptr) return Product{};
  const Candidate* leading = policy->leading();
  if (leading == nullptr) {
    // The array stays for its counters. Until the targets have left it, it forwards unsteered.
    return installed ? Product{{.fc_array = draft_.fc_array(igp_path({key.endpoint}))}} : Product{};
  }
  Product product{.path = {leading->path}};
  if (!leading->valid) {
    product.exports.fc_array = draft_.fc_array(dropping(DropReason::policy_invalid));
    return product;
  }

  auto treatments = treat(key, product.path);
  if (!treatments) return std::nullopt;
  if (const Candidate* backup = model_.policies.backup(key, *policy)) {
    product.backup.content = backup->path;
    if (const auto second = treat(key, product.backup))
      treatments = backed_by(*treatments, *second);
  }
  const auto would_drop = [](const Candidate& each) {
    return !each.shutdown && each.path->drops_upon_invalid();
  };
  if (leading->path->kind() != PathKind::per_flow &&
      std::ranges::any_of(policy->candidates, would_drop)) {
    for (Treatment& each : treatments->by_class) each.last_drop = DropReason::policy_invalid;
  }
  product.exports.fc_array = fc_array(*treatments, {key.endpoint});
  product.exports.treatments = std::move(*treatments);
  return product;
}

Ref<ring::FcArrayId> PolicyRecipes::fc_array(const Treatments& treatments,
                                             const VrfAddress& goal) const {
  std::optional<ActionRef> igp;
  const auto or_igp = [&](const std::optional<ActionRef>& action) {
    if (!action && !igp) igp = igp_path(goal);
    return action ? *action : igp.value();
  };
  std::array<ActionRef, forwarding_classes> entries;
  std::array<RescueRef, forwarding_classes> rescues;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const Treatment& each = treatments[i];
    entries[i] = or_igp(each.usual);
    if (!treatments.is_guarded || !each.usual) continue;
    if (each.with_backups) rescues[i].alternatives = *each.with_backups;
    rescues[i].last_resort = each.last_drop ? dropping(*each.last_drop) : or_igp(std::nullopt);
  }
  return draft_.fc_array(entries,
                         std::span(rescues).first(treatments.is_guarded ? rescues.size() : 0));
}

/// Nothing, if the data plane has refused a next hop that it needs.
std::optional<Treatments> PolicyRecipes::treat(const PolicyKey& key, InstalledPath& path) const {
  if (!path.content->is_composite()) return weighted_lists(key, path);
  return path.content->kind() == PathKind::per_flow ? classes(key, *path.content)
                                                    : weighted_constituents(key, *path.content);
}

std::optional<Treatments> PolicyRecipes::weighted_lists(const PolicyKey& key,
                                                        InstalledPath& path) const {
  const PolicyTable& policies = model_.policies;
  std::vector<Share> in_service;
  std::vector<Share> out_of_service;
  bool is_probed = false;
  for (const SegmentList& list : path.content->segment_lists) {
    auto& installed = path.lists.emplace_back();
    if (policies.find_flaw(key, list)) continue;
    const auto next_hop = need_(HopTo{first_stop(list)}).next_hop;
    if (!next_hop) return std::nullopt;
    const Monitor* monitor = policies.monitors().find(key, list);
    is_probed |= monitor != nullptr;
    if (list.segments.empty()) {
      path.has_an_adjacency = true;
    } else if (monitor != nullptr) {
      installed = draft_.probed_list(monitor->sids, *next_hop, monitor->probing, true);
    } else {
      installed = draft_.list(sids_to_send(list.segments, model_.config.srv6.compress), *next_hop);
    }
    (monitor != nullptr && monitor->reading.state == Liveness::admin_down ? out_of_service
                                                                          : in_service)
        .push_back(
            {installed ? installed->action() : next_hop->action(), list.weight, key_of(list)});
  }
  if (in_service.empty()) std::swap(in_service, out_of_service);
  Treatment treatment{draft_.choice(std::move(in_service))};
  if (!out_of_service.empty())
    treatment.with_backups =
        draft_.failover(treatment.fullest(), draft_.choice(std::move(out_of_service)));
  return Treatments{{treatment}, is_probed};
}

Treatments PolicyRecipes::weighted_constituents(const PolicyKey& key,
                                                const CandidatePath& path) const {
  std::vector<std::pair<const Constituent*, Treatments>> children;
  Treatments treatments;
  bool is_uniform = true;
  for (const Constituent& each : path.constituents) {
    auto child = constituent(key, &each);
    if (!child) continue;
    is_uniform &= child->is_uniform();
    treatments.is_guarded |= child->is_guarded;
    children.emplace_back(&each, std::move(*child));
  }
  for (std::size_t i = 0; i < (is_uniform ? 1 : forwarding_classes); ++i)
    treatments.by_class.push_back(share_among(key, children, i));
  return treatments;
}

Treatment PolicyRecipes::share_among(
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
    return draft_.choice(std::move(shares));
  };
  Treatment treatment;
  if (any_has(&Treatment::usual)) treatment.usual = choice(false);
  if (any_has(&Treatment::with_backups)) treatment.with_backups = choice(true);
  return treatment;
}

Treatments PolicyRecipes::classes(const PolicyKey& key, const CandidatePath& path) const {
  const Constituent& last = path.constituents.back();
  const auto fallback = constituent(key, last.is_default ? &last : nullptr);
  const ClassTable table = class_table(model_.policies, key, path);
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
      treatment.with_backups = draft_.failover(treatment.fullest(), (*fallback)[i].fullest());
    }
  }
  return treatments;
}

Treatments PolicyRecipes::backed_by(const Treatments& active, const Treatments& backup) const {
  Treatments treatments{.is_guarded = true};
  for (std::size_t i = 0; i < std::max(active.by_class.size(), backup.by_class.size()); ++i) {
    Treatment& each = treatments.by_class.emplace_back(active[i]);
    if (each.usual && backup[i].usual)
      each.with_backups = draft_.failover(each.fullest(), backup[i].fullest());
  }
  return treatments;
}

/// Nothing, if there is none, it is invalid, or the data plane has refused it.
std::optional<Treatments> PolicyRecipes::constituent(const PolicyKey& parent,
                                                     const Constituent* child) const {
  if (child == nullptr || !model_.policies.is_usable(parent, *child)) return std::nullopt;
  Treatments treatments = need_(PolicyKey{parent.endpoint, child->color}).treatments;
  if (treatments.by_class.empty()) return std::nullopt;
  return treatments;
}

ActionRef PolicyRecipes::igp_path(const VrfAddress& goal) const {
  return need_(IgpPathTo{goal}).igp_path.value_or(dropping(DropReason::unreachable));
}

}  // namespace segue::control
