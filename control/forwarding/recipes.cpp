#include "control/forwarding/recipes.hpp"

#include "control/policy/class_table.hpp"

namespace segue::control {
namespace {

ActionRef drop(DropReason reason) { return {reason, 0}; }

/// A list keeps its flows, and headends agree on them, because its key comes from its SIDs alone.
/// This is FNV-1a, and must not change.
std::uint32_t key_of(const std::vector<Sid>& sids) {
  std::uint32_t key = 0x811c9dc5;
  for (const Sid& sid : sids) {
    for (const std::uint8_t octet : sid.octets) key = (key ^ octet) * 0x01000193;
  }
  return key;
}

struct Recipes {
  std::optional<Product> operator()(const HopTo& hop) const {
    return Product{{.next_hop = draft.next_hop(model.underlay.resolve(hop.address).adjacency)}};
  }

  std::optional<Product> operator()(const IgpPathTo& endpoint) const {
    const auto next_hop = need(HopTo{endpoint.address}).next_hop;
    if (!next_hop) return std::nullopt;
    const bool encapsulate = model.igp_path == config::IgpPath::encapsulate &&
                             endpoint.address.family == IpFamily::ipv6 &&
                             !model.underlay.is_on_link(endpoint.address);
    const ActionRef action = encapsulate
                                 ? draft.list({Sid{endpoint.address.octets}}, *next_hop).action()
                                 : next_hop->action();
    return Product{{.action = action, .fc_array = draft.fc_array(action)}};
  }

  std::optional<Product> operator()(const PolicyKey& key) const {
    const Policy* policy = model.policies.find(key);
    if (policy == nullptr) return Product{};
    if (const Candidate* active = policy->active()) return valid_policy(key, active->path);
    if (const Candidate* dropping = policy->dropping()) {
      return Product{{.fc_array = draft.fc_array(drop(DropReason::policy_invalid))},
                     dropping->path};
    }
    // The array stays for its counters. Until the targets have left it, it forwards unsteered.
    if (installed) return Product{{.fc_array = draft.fc_array(igp_path(key))}};
    return Product{};
  }

  std::optional<Product> operator()(SteeringId id) const {
    const Steering* steering = model.steerings.find(id);
    if (steering == nullptr) return Product{};
    const SteeringKey& key = steering->key;
    std::optional<Ref<ring::FcArrayId>> array;
    if (key.drop) array = draft.fc_array(drop(*key.drop));
    if (steering->color) array = need(PolicyKey{key.next_hop, *steering->color}).fc_array;
    if (!array) array = need(IgpPathTo{key.next_hop}).fc_array;
    if (!array) return std::nullopt;
    return Product{{.target = draft.target(*array)}};
  }

  std::optional<Product> valid_policy(const PolicyKey& key,
                                      const std::shared_ptr<const CandidatePath>& path) const {
    Product product{.path = path};
    switch (path->kind()) {
      case PathKind::explicit_lists:
        product.exports.action = weighted_lists(*path, product);
        if (!product.exports.action) return std::nullopt;
        product.exports.fc_array = draft.fc_array(*product.exports.action);
        break;
      case PathKind::weighted_composite:
        product.exports.fc_array = draft.fc_array(weighted_constituents(key, *path));
        break;
      case PathKind::per_flow:
        product.exports.fc_array = draft.fc_array(classes(key, *path));
        break;
    }
    return product;
  }

  std::optional<ActionRef> weighted_lists(const CandidatePath& path, Product& product) const {
    std::vector<Share> shares;
    for (const SegmentList& list : path.segment_lists) {
      auto& installed_list = product.lists.emplace_back();
      if (model.policies.find_flaw(list)) continue;
      std::vector<Sid> sids;
      sids.reserve(list.segments.size());
      for (const Segment& segment : list.segments) sids.push_back(segment.sid.value_or(Sid{}));
      const auto next_hop = need(HopTo{sids.front().address()}).next_hop;
      if (!next_hop) return std::nullopt;
      const std::uint32_t key = key_of(sids);
      installed_list = draft.list(std::move(sids), *next_hop);
      shares.push_back({installed_list->action(), list.weight, key});
    }
    return draft.choice(std::move(shares));
  }

  ActionRef weighted_constituents(const PolicyKey& key, const CandidatePath& path) const {
    std::vector<Share> shares;
    for (const Constituent& each : path.constituents) {
      if (model.policies.find_flaw(key, each)) continue;
      if (const auto action = constituent(key, each)) {
        shares.push_back({*action, each.weight, raw(each.color)});
      }
    }
    return shares.empty() ? igp_path(key) : draft.choice(std::move(shares));
  }

  std::array<ActionRef, forwarding_classes> classes(const PolicyKey& key,
                                                    const CandidatePath& path) const {
    std::array<ActionRef, forwarding_classes> entries;
    const ClassTable table = class_table(model.policies, key, path);
    std::optional<ActionRef> igp;
    for (std::size_t i = 0; i < table.size(); ++i) {
      const ClassEntry& entry = table[i];
      std::optional<ActionRef> action;
      if (entry.action == ClassEntry::Action::constituent)
        action = constituent(key, *entry.constituent);
      if (!action && entry.fallback() == ClassEntry::Action::drop) {
        action = drop(DropReason::constituent_invalid);
      }
      if (!action && !igp) igp = igp_path(key);
      entries[i] = action ? *action : *igp;
    }
    return entries;
  }

  /// Nothing, if the data plane has refused it.
  std::optional<ActionRef> constituent(const PolicyKey& parent, const Constituent& child) const {
    return need(PolicyKey{parent.endpoint, child.color}).action;
  }

  ActionRef igp_path(const PolicyKey& key) const {
    return need(IgpPathTo{key.endpoint}).action.value_or(drop(DropReason::unreachable));
  }

  bool installed;
  const Model& model;
  const Need& need;
  Draft& draft;
};

}  // namespace

std::optional<Product> prepare(const Owner& owner, bool installed, const Model& model,
                               const Need& need, Draft& draft) {
  return std::visit(Recipes{installed, model, need, draft}, owner);
}

}  // namespace segue::control
