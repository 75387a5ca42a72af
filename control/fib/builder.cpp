#include "control/fib/builder.hpp"

#include <algorithm>

#include "lib/base/fingerprint.hpp"

namespace segue::control {
namespace {

/// A next hop of a multipath keeps its flows, because its key comes from what it is.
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
    const IpAddress& address = endpoint.where.address;
    const auto next_hop = need(HopTo{endpoint.where}).next_hop;
    if (!next_hop) return std::nullopt;
    const bool encapsulate = model.config.node.igp_path == config::IgpPath::encapsulate &&
                             address.family == IpFamily::ipv6 &&
                             endpoint.where.vrf == default_vrf &&
                             model.underlay.resolve(endpoint.where).proximity == Proximity::remote;
    const ActionRef action = encapsulate
                                 ? draft.list({Sid{address.octets}}, *next_hop, true).action()
                                 : next_hop->action();
    return Product{{.igp_path = action, .fc_array = draft.fc_array(action)}};
  }

  std::optional<Product> operator()(const PolicyKey& key) const {
    return policies.prepare(key, installed);
  }

  /// It has a list of its own, so that the probes go on while no policy may use them.
  std::optional<Product> operator()(MonitorId id) const {
    const Monitor* monitor = model.policies.monitors().find(id);
    if (monitor == nullptr) return Product{};
    const auto next_hop = need(HopTo{monitor->first_stop}).next_hop;
    if (!next_hop) return std::nullopt;
    return Product{
        .path = {.lists = {draft.probed_list(monitor->sids, *next_hop, monitor->probing, false)}}};
  }

  std::optional<Product> operator()(InterfaceId interface) const {
    const auto& all = model.config.link_protection;
    const auto protection = std::ranges::find(all, interface, &config::LinkProtection::interface);
    if (protection == all.end()) {
      draft.add(ring::PutDetour{interface, std::nullopt});
      return Product{};
    }
    const Treatments treatments = need(protection->policy).treatments;
    std::array<ActionRef, forwarding_classes> entries;
    for (std::size_t i = 0; i < entries.size(); ++i) {
      const bool has_lists = !treatments.by_class.empty() && treatments[i].usual;
      entries[i] = has_lists ? treatments[i].fullest() : dropping(DropReason::unreachable);
    }
    draft.add(ring::PutDetour{interface, draft.fc_array(entries).id});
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
    return Product{
        {.target = draft.target(draft.fc_array(dropping(DropReason::unreachable)), shares)}};
  }

  std::optional<Ref<ring::FcArrayId>> fc_array(const Steering& steering) const {
    const SteeringKey& key = steering.key;
    if (key.drop) return draft.fc_array(dropping(*key.drop));
    if (key.link) return draft.fc_array(draft.on_link(*key.link).action());
    if (!key.gateways.empty()) {
      return draft.fc_array(draft.next_hop(model.steerings.reach(key).adjacencies).action());
    }
    if (steering.policy) {
      const Exports policy = need(*steering.policy);
      const Treatments& treatments = policy.treatments;
      const auto takes_the_igp = [&](const Treatment& each) {
        return !each.usual || (treatments.is_guarded && !each.last_drop);
      };
      if (steering.has_own_igp_path && std::ranges::any_of(treatments.by_class, takes_the_igp)) {
        return policies.fc_array(treatments, key.unsteered_goal());
      }
      if (policy.fc_array) return policy.fc_array;
    }
    if (key.is_for_a_rule) return draft.fc_array(dropping(DropReason::no_route));
    // A binding SID stands for its policy, and for no other way to the endpoint.
    if (key.own_sid) return draft.fc_array(dropping(DropReason::policy_invalid));
    return need(IgpPathTo{key.unsteered_goal()}).fc_array;
  }

  bool installed;
  const Model& model;
  const Need& need;
  Draft& draft;
  PolicyRecipes policies{model, need, draft};
};

}  // namespace

std::optional<Product> prepare(const Owner& owner, bool installed, const Model& model,
                               const Need& need, Draft& draft) {
  return std::visit(Recipes{installed, model, need, draft}, owner);
}

}  // namespace segue::control
