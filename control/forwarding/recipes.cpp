#include "control/forwarding/recipes.hpp"

#include "control/policy/class_table.hpp"
#include "lib/base/fingerprint.hpp"
#include "lib/srv6/compression.hpp"

namespace segue::control {
namespace {

ActionRef drop(DropReason reason) { return {reason, 0}; }

/// A list keeps its flows, and headends agree on them, because its key comes from its SIDs alone.
std::uint32_t key_of(const SegmentList& list) {
  std::uint32_t key = empty_fingerprint;
  for (const Segment& segment : list.segments)
    key = fingerprint(segment.sid.value_or(Sid{}).octets, key);
  return key;
}

/// Likewise for a next hop of a multipath.
std::uint32_t key_of(const SteeringKey& key) {
  return fingerprint(key.service_sid.value_or(Sid{}).octets, fingerprint(key.next_hop.bytes()));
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
    if (installed) return Product{{.fc_array = draft.fc_array(igp_path({key.endpoint}))}};
    return Product{};
  }

  std::optional<Product> operator()(SteeringId id) const {
    const Steering* steering = model.steerings.find(id);
    if (steering == nullptr) return Product{};
    if (!steering->key.members.empty()) return multipath(steering->key.members);
    const auto array = fc_array(*steering);
    if (!array) return std::nullopt;
    return Product{{.target = draft.target(*array, role_of(steering->key))}};
  }

  std::optional<Product> multipath(std::span<const SteeringId> members) const {
    std::vector<ring::TargetShare> shares;
    for (const SteeringId id : members) {
      const auto target = need(id).target;
      const Steering* member = model.steerings.find(id);
      if (!target || member == nullptr) return std::nullopt;
      std::uint32_t key = key_of(member->key);
      while (std::ranges::count(shares, key, &ring::TargetShare::key) != 0) ++key;
      shares.push_back({target->id, key});
    }
    // No packet stays on this target.
    return Product{{.target = draft.target(draft.fc_array(drop(DropReason::unreachable)), shares)}};
  }

  std::optional<Ref<ring::FcArrayId>> fc_array(const Steering& steering) const {
    const SteeringKey& key = steering.key;
    if (key.drop) return draft.fc_array(drop(*key.drop));
    if (key.link) return draft.fc_array(draft.on_link(*key.link).action());
    if (!key.gateways.empty()) {
      return draft.fc_array(draft.next_hop(model.steerings.reach(key).adjacencies).action());
    }
    if (steering.policy) {
      const Exports policy = need(*steering.policy);
      if (steering.has_own_igp_path &&
          std::ranges::count(policy.classes, std::optional<ActionRef>{}) != 0) {
        return fc_array(policy.classes, key.unsteered_goal());
      }
      if (policy.fc_array) return policy.fc_array;
    }
    // A binding SID stands for its policy, and for no other way to the endpoint.
    if (key.own_sid) return draft.fc_array(drop(DropReason::policy_invalid));
    return need(IgpPathTo{key.unsteered_goal()}).fc_array;
  }

  std::optional<Product> valid_policy(const PolicyKey& key,
                                      const std::shared_ptr<const CandidatePath>& path) const {
    Product product{.path = path};
    Exports& exports = product.exports;
    switch (path->kind()) {
      case PathKind::explicit_lists:
        exports.action = weighted_lists(*path, product);
        if (!exports.action) return std::nullopt;
        break;
      case PathKind::weighted_composite: exports = weighted_constituents(key, *path); break;
      case PathKind::per_flow: exports.classes = classes(key, *path); break;
    }
    exports.fc_array = exports.action ? draft.fc_array(*exports.action)
                                      : fc_array(exports.classes, {key.endpoint});
    return product;
  }

  Ref<ring::FcArrayId> fc_array(const ClassActions& classes, const VrfAddress& goal) const {
    std::array<ActionRef, forwarding_classes> entries;
    std::optional<ActionRef> igp;
    for (std::size_t i = 0; i < entries.size(); ++i) {
      if (!classes[i] && !igp) igp = igp_path(goal);
      entries[i] = (classes[i] ? classes[i] : igp).value();
    }
    return draft.fc_array(entries);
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

  Exports weighted_constituents(const PolicyKey& key, const CandidatePath& path) const {
    std::vector<std::pair<const Constituent*, Exports>> children;
    for (const Constituent& each : path.constituents) {
      if (auto child = constituent(key, &each)) children.emplace_back(&each, std::move(*child));
    }
    const auto choice_for = [&](std::size_t index) -> std::optional<ActionRef> {
      std::vector<Share> shares;
      bool is_steered = false;
      for (const auto& [each, child] : children) {
        const std::optional<ActionRef>& action = child.action ? child.action : child.classes[index];
        is_steered |= action.has_value();
        shares.push_back(
            {action ? *action : igp_path({key.endpoint}), each->weight, raw(each->color)});
      }
      return is_steered ? std::optional(draft.choice(std::move(shares))) : std::nullopt;
    };
    if (children.empty()) return {.classes = ClassActions(forwarding_classes)};
    if (std::ranges::all_of(children,
                            [](const auto& each) { return each.second.classes.empty(); })) {
      return {.action = choice_for(0)};
    }
    Exports exports;
    for (std::size_t i = 0; i < forwarding_classes; ++i) exports.classes.push_back(choice_for(i));
    return exports;
  }

  ClassActions classes(const PolicyKey& key, const CandidatePath& path) const {
    ClassActions actions(forwarding_classes);
    const ClassTable table = class_table(model.policies, key, path);
    for (std::size_t i = 0; i < table.size(); ++i) {
      if (const auto child = constituent(key, table[i].carrier)) {
        actions[i] = child->action ? child->action : child->classes[i];
      } else if (table[i].fallback == ClassEntry::Action::drop || path.drops_by_default) {
        actions[i] = drop(DropReason::constituent_invalid);
      }
    }
    return actions;
  }

  /// Nothing, if there is none, it is invalid, or the data plane has refused it.
  std::optional<Exports> constituent(const PolicyKey& parent, const Constituent* child) const {
    if (child == nullptr || !model.policies.is_usable(parent, *child)) return std::nullopt;
    Exports exports = need(PolicyKey{parent.endpoint, child->color});
    if (!exports.action && exports.classes.empty()) return std::nullopt;
    return exports;
  }

  ActionRef igp_path(const VrfAddress& goal) const {
    return need(IgpPathTo{goal}).action.value_or(drop(DropReason::unreachable));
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
