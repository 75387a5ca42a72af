#include "dataplane/slow_path/output.hpp"

#include <rte_mbuf.h>

#include <random>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/flow_hash.hpp"
#include "dataplane/packet/tunnel.hpp"
#include "dataplane/pipeline/health.hpp"
#include "dataplane/pipeline/link_header.hpp"
#include "dataplane/slow_path/fragment.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

constexpr std::size_t max_fragments = 128;

/// Returns the headers for a list, a service SID, or both.
Tunnel tunnel_for(const ListLine* list, const Service* service, Encapsulation mode) {
  if (list == nullptr) return {service->sid, {}, std::nullopt, mode};
  if (service == nullptr) return {list->first_sid(), list->later_sids(), std::nullopt, mode};
  const std::optional<Sid> packed = service->packed_into(list->final_sid(), list->container);
  if (!packed) return {list->first_sid(), list->later_sids(), service->sid, mode};
  if (list->sids().size() == 1) return {*packed, {}, std::nullopt, mode};
  return {list->first_sid(), list->later_sids().subspan(1), packed, mode};
}

/// RFC 791; RFC 2473, section 7. A tunnel must carry IPv6 packets of the minimum MTU, like any
/// link.
bool may_fragment(const Burst& burst, std::size_t i, bool in_tunnel) {
  if (has(burst.ipv4, i)) return (load_be16(burst.ip(i) + ipv4_fragment) & dont_fragment) == 0;
  return in_tunnel && burst.length[i] <= min_ipv6_mtu;
}

}  // namespace

struct Output::Plan {
  NextHop next_hop;
  std::optional<Tunnel> tunnel{};
  std::optional<Action> bypass{};     ///< The list that takes the packet around a failed link.
  std::optional<Tunnel> outermost{};  ///< The bypass's headers, if `tunnel` is already in use.
  unsigned added = 0;
  unsigned path_mtu = ListShape::unlimited;
  bool is_link_down = false;  ///< The link is down and has no bypass.
};

Output::Output(const Context& context, Outbox& outbox)
    : context_(context), outbox_(outbox), fragment_id_(std::random_device()()) {}

Output::Plan Output::plan_for(const Burst& burst, std::size_t i) const {
  const Tables& tables = context_.tables;
  const Action action = burst.action[i];
  const ListLine* list =
      action.kind() == Action::Kind::list ? &tables.lists[action.slot()] : nullptr;
  const Health health(context_);
  Plan plan{health.next_hop_of(action, burst.hash[i])};

  const Target target = tables.targets[burst.target[i]].load();
  const RoleDetails& role = tables.roles[burst.target[i]];
  const Service* service = target.has(Target::service) ? &role.service : nullptr;
  if (service != nullptr && list != nullptr && list->shape.is_igp_path()) list = nullptr;
  if (service != nullptr || list != nullptr) {
    plan.tunnel = tunnel_for(
        list, service,
        target.has(Target::local_sid) ? role.local_sid.encapsulation() : context_.outer.mode);
    plan.added = plan.tunnel->size();
  }
  if (list != nullptr) plan.path_mtu = list->shape.path_mtu();
  if (const unsigned inner_mtu = service != nullptr ? load_acquire(role.inner_mtu) : 0;
      inner_mtu != 0)
    plan.path_mtu = std::clamp<unsigned>(inner_mtu + plan.added, min_ipv6_mtu, plan.path_mtu);

  if (!health.is_up(plan.next_hop)) [[unlikely]] {
    plan.bypass = health.bypass(plan.next_hop, burst, i);
    plan.is_link_down = !plan.bypass;
  }
  if (plan.bypass) [[unlikely]] {
    const ListLine& around = tables.lists[plan.bypass->slot()];
    const Tunnel tunnel = tunnel_for(&around, nullptr, context_.outer.mode);
    (plan.tunnel ? plan.outermost : plan.tunnel) = tunnel;
    plan.next_hop = health.next_hop_of(*plan.bypass, burst.hash[i]);
    plan.added += tunnel.size();
    plan.path_mtu = std::min<unsigned>(plan.path_mtu + tunnel.size(), around.shape.path_mtu());
  }
  return plan;
}

[[gnu::flatten]] Verdict Output::send(Burst& burst, std::size_t i) {
  Plan plan = plan_for(burst, i);
  if (plan.next_hop.kind() == NextHop::Kind::unreachable) return Verdict(DropReason::unreachable);
  const Interface& interface = context_.interfaces[plan.next_hop.interface()];
  const bool on_link = plan.next_hop.kind() == NextHop::Kind::on_link;
  if (on_link && (plan.tunnel || !interface.has_tap)) return Verdict(DropReason::no_neighbor);
  if (plan.is_link_down) return Verdict(DropReason::link_down);

  plan.path_mtu = std::min<unsigned>(interface.mtu, plan.path_mtu);
  const unsigned usable = plan.path_mtu - plan.added;
  if (burst.length[i] > usable && !may_fragment(burst, i, plan.tunnel.has_value())) {
    burst.detail[i] = has(burst.ipv4, i) ? usable : std::max<unsigned>(usable, min_ipv6_mtu);
    return Verdict(DropReason::too_big);
  }
  trim(*burst.packets[i], ethernet_size + burst.length[i]);
  if (on_link) {
    decrement_hop_limit(burst.ip(i), has(burst.ipv4, i));
    return Verdict::resolve(plan.next_hop.interface());
  }

  const Verdict verdict = send_to_neighbor(burst, i, plan);
  if (verdict.is_drop()) return verdict;
  if (burst.action[i].kind() == Action::Kind::list)
    count_packet(context_.counters.lists[burst.action[i].slot()], burst.length[i]);
  if (plan.bypass) {
    count_packet(context_.counters.lists[plan.bypass->slot()], burst.length[i]);
    context_.counters.totals->count(stats::WorkerEvent::rescued);
  }
  return verdict;
}

Verdict Output::send_to_neighbor(Burst& burst, std::size_t i, const Plan& plan) {
  rte_mbuf& packet = *burst.packets[i];
  const Interface& interface = context_.interfaces[plan.next_hop.interface()];
  const bool is_ipv4 = has(burst.ipv4, i);
  decrement_hop_limit(burst.ip(i), is_ipv4);

  // IPv4 is fragmented before encapsulation, so that its receiver reassembles it. The far end of a
  // tunnel need not reassemble outer fragments, and Linux's End.DT4 and End.DT46 do not.
  const bool is_too_big = burst.length[i] + plan.added > plan.path_mtu;
  if (is_too_big && is_ipv4) [[unlikely]] {
    shrink_front(packet, ethernet_size);
    return send_in_ipv4_fragments(packet, plan, burst.outer_word[i]);
  }

  // Drivers leave 128 octets of headroom, which is enough for five SIDs.
  const unsigned headroom = plan.added + (interface.vlan != 0 ? vlan_tag_size : 0);
  if (packet.data_off < headroom && !make_headroom(packet, headroom)) {
    return Verdict(DropReason::no_headroom);
  }
  shrink_front(packet, ethernet_size);
  encapsulate(packet, plan, burst.outer_word[i], is_ipv4);
  if (is_too_big) [[unlikely]]
    return send_in_outer_fragments(packet, plan, burst.hash[i]);
  const std::uint16_t type = is_ipv4 && !plan.tunnel ? type_ipv4 : type_ipv6;
  if (packet.next != nullptr && !interface.sends_chains) [[unlikely]]
    return send_as_one_mbuf(packet, plan, type);
  return add_link_header(packet, plan.next_hop, type, context_);
}

/// The packet must start at its IP header and have enough headroom.
void Output::encapsulate(rte_mbuf& packet, const Plan& plan, std::uint32_t outer_word,
                         bool is_ipv4) const {
  if (plan.tunnel) {
    const std::uint8_t protocol = is_ipv4 ? IPPROTO_IPIP : IPPROTO_IPV6;
    const Tunnel::Payload payload{outer_word, packet.pkt_len, protocol};
    plan.tunnel->write(grow_front(packet, plan.tunnel->size()), context_.outer, payload);
  }
  if (plan.outermost) {
    const Tunnel::Payload payload{outer_word, packet.pkt_len, IPPROTO_IPV6};
    plan.outermost->write(grow_front(packet, plan.outermost->size()), context_.outer, payload);
  }
}

[[gnu::noinline]] Verdict Output::send_in_ipv4_fragments(rte_mbuf& packet, const Plan& plan,
                                                         std::uint32_t outer_word) {
  std::array<rte_mbuf*, max_fragments> space;
  const auto room = std::span(space).first(std::min(space.size(), outbox_.room()));
  const auto fragments = fragment_ipv4(packet, plan.path_mtu - plan.added,
                                       ethernet_size + vlan_tag_size + plan.added, room);
  for (rte_mbuf* each : fragments) encapsulate(*each, plan, outer_word, true);
  return send_fragments(packet, fragments, plan);
}

[[gnu::noinline]] Verdict Output::send_in_outer_fragments(rte_mbuf& packet, const Plan& plan,
                                                          std::uint32_t hash) {
  std::array<rte_mbuf*, max_fragments> space;
  const auto room = std::span(space).first(std::min(space.size(), outbox_.room()));
  const unsigned headers = plan.outermost ? plan.outermost->size() : plan.added;
  const std::uint32_t identification = avalanche(++fragment_id_) + hash;
  return send_fragments(
      packet, fragment_tunnel(packet, headers, plan.path_mtu, identification, room), plan);
}

/// Queues the fragments in the outbox, and frees the original packet.
Verdict Output::send_fragments(rte_mbuf& packet, std::span<rte_mbuf*> fragments, const Plan& plan) {
  if (fragments.empty()) return Verdict(DropReason::no_buffer);
  for (rte_mbuf* each : fragments) {
    outbox_.add(
        each, add_link_header(*each, plan.next_hop, plan.tunnel ? type_ipv6 : type_ipv4, context_));
  }
  context_.counters.totals->count(stats::WorkerEvent::fragmented);
  context_.counters.totals->count(stats::WorkerEvent::fragments_made, fragments.size());
  rte_pktmbuf_free(&packet);
  return Verdict::taken();
}

/// For a port that cannot send chained mbufs. A reassembled packet is a chain, and may be larger
/// than the buffers of its ingress port, so the copy comes from the egress port's pool.
[[gnu::noinline]] Verdict Output::send_as_one_mbuf(rte_mbuf& chain, const Plan& plan,
                                                   std::uint16_t type) {
  rte_mempool* buffers = context_.interfaces[plan.next_hop.interface()].buffers;
  if (buffers == nullptr) return Verdict(DropReason::chained);
  rte_mbuf* copy = outbox_.room() != 0 ? copy_into_one(chain, *buffers) : nullptr;
  if (copy == nullptr) return Verdict(DropReason::no_buffer);
  outbox_.add(copy, add_link_header(*copy, plan.next_hop, type, context_));
  rte_pktmbuf_free(&chain);
  return Verdict::taken();
}

}  // namespace segue::dataplane
