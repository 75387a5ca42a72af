#include "control/forwarding/recipes.hpp"

#include "control/policy/class_table.hpp"
#include "lib/srv6/compression.hpp"

namespace segue::control {
namespace {

ActionRef drop(DropReason reason) { return {reason, 0}; }

/// A list keeps its flows, and headends agree on them, because its key comes from its SIDs alone.
/// This is FNV-1a, and must not change.
std::uint32_t key_of(const SegmentList& list) {
  std::uint32_t key = 0x811c9dc5;
  for (const Segment& segment : list.segments) {
    const Sid sid = segment.sid.value_or(Sid{});
    for (const std::uint8_t octet : sid.octets) key = (key ^ octet) * 0x01000193;
  }
  return key;
}

ring::TargetRole role_of(const SteeringKey& key) {
  if (key.own_sid) return key.own_sid->sid;
  return key.service_sid ? ring::TargetRole(*key.service_sid) : ring::TargetRole();
}

struct Recipes {
  std::optional<Product> operator()(const HopTo& hop) const {
    return Product{{.next_hop = draft.next_hop(model.underlay.resolve(hop.where).adjacencies)}};
  }

  std::optional<Product> operator()(const IgpPathTo& endpoint) const {
    const auto& [address, vrf] = endpoint.where;
    const auto next_hop = need(HopTo{endpoint.where}).next_hop;
    if (!next_hop) return std::nullopt;
    const bool encapsulate = model.igp_path == config::IgpPath::encapsulate &&
                             address.family == IpFamily::ipv6 && vrf == default_vrf &&
                             model.underlay.resolve(endpoint.where).proximity == Proximity::remote;
    const ActionRef action = encapsulate
                                 ? draft.list({Sid{address.octets}}, *next_hop, true).action()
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
    const auto array = fc_array(*steering);
    if (!array) return std::nullopt;
    return Product{{.target = draft.target(*array, role_of(steering->key))}};
  }

  std::optional<Ref<ring::FcArrayId>> fc_array(const Steering& steering) const {
    const SteeringKey& key = steering.key;
    if (key.drop) return draft.fc_array(drop(*key.drop));
    if (key.link) return draft.fc_array(draft.on_link(*key.link).action());
    if (!key.gateways.empty()) {
      return draft.fc_array(draft.next_hop(model.steerings.reach(key).adjacencies).action());
    }
    if (steering.color) {
      if (const auto array = need(PolicyKey{key.next_hop, *steering.color}).fc_array) return array;
    }
    // A binding SID stands for its policy, and for no other way to the endpoint.
    if (key.own_sid) return draft.fc_array(drop(DropReason::policy_invalid));
    return need(IgpPathTo{key.unsteered_goal()}).fc_array;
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
      const IpAddress first = list.segments.front().sid.value_or(Sid{}).address();
      const auto next_hop = need(HopTo{{first}}).next_hop;
      if (!next_hop) return std::nullopt;
      installed_list = draft.list(sids_to_send(list.segments, model.compress), *next_hop);
      shares.push_back({installed_list->action(), list.weight, key_of(list)});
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
    return need(IgpPathTo{{key.endpoint}}).action.value_or(drop(DropReason::unreachable));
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
