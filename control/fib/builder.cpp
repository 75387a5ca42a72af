#include "control/fib/builder.hpp"

#include <algorithm>

#include "lib/base/fingerprint.hpp"

namespace segue::control {
namespace {

/// A next hop of a multipath keeps its flows, because its key comes from what it is.
std::uint32_t key_of(const NextHopKey& key) {
  return fingerprint(key.service_sid.value_or(Sid{}).octets, fingerprint(key.next_hop.bytes()));
}

ring::TargetRole role_of(const NextHopKey& key) {
  if (key.own_sid) return key.own_sid->sid;
  return key.service_sid ? ring::TargetRole(*key.service_sid) : ring::TargetRole();
}

struct FibBuilder {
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
    const ActionRef action = encapsulate
                                 ? transaction.list({Sid{address.octets}}, *next_hop, true).action()
                                 : next_hop->action();
    return InstalledObjects{{.igp_path = action, .fc_array = transaction.fc_array(action)}};
  }

  std::optional<InstalledObjects> operator()(const PolicyKey& key) const {
    return policies.build(key, installed);
  }

  /// It has a list of its own, so that the probes go on while no policy may use them.
  std::optional<InstalledObjects> operator()(ProbeSessionId id) const {
    const ProbeSession* session = inputs.policies.probe_sessions().find(id);
    if (session == nullptr) return InstalledObjects{};
    const auto next_hop = need(HopTo{session->first_destination}).next_hop;
    if (!next_hop) return std::nullopt;
    return InstalledObjects{.path = {.lists = {transaction.probed_list(session->sids, *next_hop,
                                                                       session->probing, false)}}};
  }

  std::optional<InstalledObjects> operator()(InterfaceId interface) const {
    const auto& all = inputs.config.link_protection;
    const auto protection = std::ranges::find(all, interface, &config::LinkProtection::interface);
    if (protection == all.end()) {
      transaction.add(ring::PutBypass{interface, std::nullopt});
      return InstalledObjects{};
    }
    const Treatments treatments = need(protection->policy).treatments;
    std::array<ActionRef, forwarding_classes> entries;
    for (std::size_t i = 0; i < entries.size(); ++i) {
      const bool has_lists = !treatments.by_class.empty() && treatments[i].usual;
      entries[i] = has_lists ? treatments[i].fullest() : dropping(DropReason::unreachable);
    }
    transaction.add(ring::PutBypass{interface, transaction.fc_array(entries).id});
    return InstalledObjects{};
  }

  std::optional<InstalledObjects> operator()(ResolvedNextHopId id) const {
    const ResolvedNextHop* next_hop = inputs.next_hops.find(id);
    if (next_hop == nullptr) return InstalledObjects{};
    if (!next_hop->key.members.empty()) return multipath(next_hop->key.members);
    const auto array = fc_array(*next_hop);
    if (!array) return std::nullopt;
    return InstalledObjects{{.target = transaction.target(*array, role_of(next_hop->key))}};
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
    // No packet stays on this target.
    return InstalledObjects{{.target = transaction.target(
                                 transaction.fc_array(dropping(DropReason::unreachable)), shares)}};
  }

  std::optional<Ref<ring::FcArrayId>> fc_array(const ResolvedNextHop& next_hop) const {
    const NextHopKey& key = next_hop.key;
    if (key.drop) return transaction.fc_array(dropping(*key.drop));
    if (key.link) return transaction.fc_array(transaction.on_link(*key.link).action());
    if (!key.gateways.empty()) {
      return transaction.fc_array(
          transaction.next_hop(inputs.next_hops.reach(key).adjacencies).action());
    }
    if (next_hop.policy) {
      const SharedObjects policy = need(*next_hop.policy);
      const Treatments& treatments = policy.treatments;
      const auto takes_the_igp = [&](const Treatment& each) {
        return !each.usual || (treatments.is_protected && !each.last_drop);
      };
      if (next_hop.has_own_igp_path && std::ranges::any_of(treatments.by_class, takes_the_igp)) {
        return policies.fc_array(treatments, key.unsteered_goal());
      }
      if (policy.fc_array) return policy.fc_array;
    }
    if (key.is_for_a_rule) return transaction.fc_array(dropping(DropReason::no_route));
    // A binding SID stands for its policy, and for no other way to the endpoint.
    if (key.own_sid) return transaction.fc_array(dropping(DropReason::policy_invalid));
    return need(IgpPathTo{key.unsteered_goal()}).fc_array;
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
