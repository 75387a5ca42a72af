#include "control/fib/builder.hpp"

#include <algorithm>

#include "lib/base/fingerprint.hpp"

namespace segue::control {
namespace {

/// A multipath member's hash key comes from its address and service SID, so the member keeps its
/// flows when other members change.
std::uint32_t key_of(const NextHopKey& key) {
  return fingerprint(key.service_sid().value_or(Sid{}).octets,
                     fingerprint(key.address().value().bytes()));
}

ring::TargetRole role_of(const NextHopKey& key) {
  if (const OwnSid* own = key.own_sid()) return own->sid;
  const std::optional<Service> service = key.service();
  return service ? ring::TargetRole(*service) : ring::TargetRole();
}

struct FibBuilder {
  using FcArrayRef = std::optional<Ref<ring::FcArrayId>>;

  std::optional<InstalledObjects> operator()(const HopTo& hop) const {
    return InstalledObjects{
        {.next_hop = transaction.next_hop(inputs.underlay.resolve(hop.where).adjacencies)}};
  }

  std::optional<InstalledObjects> operator()(const IgpPathTo& endpoint) const {
    const IpAddress& address = endpoint.where.address;
    const auto next_hop = need(HopTo{endpoint.where}).next_hop;
    if (!next_hop) return std::nullopt;
    const bool encapsulate = inputs.config.node.igp_path == config::IgpPath::encapsulate &&
                             address.family == IpFamily::ipv6 &&
                             endpoint.where.vrf == default_vrf &&
                             inputs.underlay.resolve(endpoint.where).proximity == Proximity::remote;
    const ActionRef action =
        encapsulate ? transaction.list({{Sid{address.octets}}}, *next_hop, true).action()
                    : next_hop->action();
    return InstalledObjects{{.igp_path = action, .fc_array = transaction.fc_array(action)}};
  }

  std::optional<InstalledObjects> operator()(const PolicyKey& key) const {
    return policies.build(key, installed);
  }

  /// A session has a list of its own, so that probing continues while no policy uses the list.
  std::optional<InstalledObjects> operator()(ProbeSessionId id) const {
    const ProbeSession* session = inputs.policies.probe_sessions().find(id);
    if (session == nullptr) return InstalledObjects{};
    const auto next_hop = need(HopTo{session->first_destination}).next_hop;
    if (!next_hop) return std::nullopt;
    return InstalledObjects{.path = {.lists = {transaction.probed_list({session->sids}, *next_hop,
                                                                       session->probing, false)}}};
  }

  std::optional<InstalledObjects> operator()(InterfaceId interface) const {
    const auto& all = inputs.config.link_protection;
    const auto protection = std::ranges::find(all, interface, &config::LinkProtection::interface);
    if (protection == all.end()) {
      transaction.add(ring::PutBypass{interface, std::nullopt});
      return InstalledObjects{};
    }
    const ClassActions class_actions = need(protection->policy).class_actions;
    std::array<ActionRef, forwarding_classes> entries;
    for (std::size_t i = 0; i < entries.size(); ++i) {
      const bool has_lists = !class_actions.by_class.empty() && class_actions[i].primary;
      entries[i] =
          has_lists ? class_actions[i].primary_with_backups() : dropping(DropReason::unreachable);
    }
    transaction.add(ring::PutBypass{interface, transaction.fc_array(entries).id});
    return InstalledObjects{};
  }

  std::optional<InstalledObjects> operator()(ResolvedNextHopId id) const {
    const ResolvedNextHop* next_hop = inputs.next_hops.find(id);
    if (next_hop == nullptr) return InstalledObjects{};
    const auto target_of = [&](const FcArrayRef& array) -> std::optional<InstalledObjects> {
      if (!array) return std::nullopt;
      return InstalledObjects{{.target = transaction.target(*array, role_of(next_hop->key))}};
    };
    return std::visit(
        Overloaded{
            [&](const MultipathNextHop& hop) { return multipath(hop.members); },
            [&](const RecursiveNextHop& hop) { return target_of(fc_array(hop, *next_hop)); },
            [&](const auto& hop) { return target_of(transaction.fc_array(action_of(hop))); }},
        next_hop->key.variant());
  }

  std::optional<InstalledObjects> multipath(std::span<const ResolvedNextHopId> members) const {
    std::vector<ring::TargetShare> shares;
    for (const ResolvedNextHopId id : members) {
      const auto target = need(id).target;
      const ResolvedNextHop* member = inputs.next_hops.find(id);
      if (!target || member == nullptr) return std::nullopt;
      std::uint32_t key = key_of(member->key);
      while (std::ranges::count(shares, key, &ring::TargetShare::key) != 0) ++key;
      shares.push_back({target->id, key});
    }
    // Each packet moves on to a member's target, so no packet uses this FC array.
    return InstalledObjects{{.target = transaction.target(
                                 transaction.fc_array(dropping(DropReason::unreachable)), shares)}};
  }

  ActionRef action_of(const DirectNextHop& hop) const {
    return transaction.next_hop(inputs.underlay.resolve(hop.vrf, hop.gateways).adjacencies)
        .action();
  }
  ActionRef action_of(const ConnectedNextHop& hop) const {
    return transaction.on_link(hop.interface).action();
  }
  static ActionRef action_of(const DiscardNextHop& hop) { return dropping(hop.reason); }
  static ActionRef action_of(HostNextHop /*hop*/) { return {ring::ToHost{}}; }
  /// The SID's behavior gives each packet another target, so no packet takes this action.
  static ActionRef action_of(const LookupNextHop& /*hop*/) { return {ring::ToHost{}}; }

  FcArrayRef fc_array(const RecursiveNextHop& hop, const ResolvedNextHop& resolved) const {
    if (resolved.policy) {
      const SharedObjects policy = need(*resolved.policy);
      const ClassActions& class_actions = policy.class_actions;
      const auto takes_the_igp = [&](const ClassAction& each) {
        return !each.primary || (class_actions.is_protected && !each.last_resort_drop);
      };
      if (resolved.has_own_igp_path && std::ranges::any_of(class_actions.by_class, takes_the_igp))
        return policies.fc_array(class_actions, hop.unsteered_goal());
      if (policy.fc_array) return policy.fc_array;
    }
    // If a rule's target drops with `no_route`, the classifier routes the packet normally.
    if (hop.is_for<RecursiveNextHop::ClassifierRule>())
      return transaction.fc_array(dropping(DropReason::no_route));
    // A binding SID never falls back to the IGP path.
    if (hop.is_for<OwnSid>()) return transaction.fc_array(dropping(DropReason::policy_invalid));
    return need(IgpPathTo{hop.unsteered_goal()}).fc_array;
  }

  bool installed;
  const FibInputs& inputs;
  const Need& need;
  Transaction& transaction;
  PolicyFibBuilder policies{inputs, need, transaction};
};

}  // namespace

std::optional<InstalledObjects> build(const Owner& owner, bool installed, const FibInputs& inputs,
                                      const Need& need, Transaction& transaction) {
  return std::visit(FibBuilder{installed, inputs, need, transaction}, owner);
}

}  // namespace segue::control
