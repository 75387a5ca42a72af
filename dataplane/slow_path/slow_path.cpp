#include "dataplane/slow_path/slow_path.hpp"

#include <rte_mbuf.h>

#include "dataplane/liveness/responder.hpp"
#include "dataplane/packet/buffer.hpp"
#include "dataplane/slow_path/icmp.hpp"
#include "dataplane/srv6_endpoint/header_processing.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// Allows a burst, because a traceroute sends dozens of probes at once.
TokenBucket icmp_bucket(std::uint32_t rate) { return {rate, std::clamp(rate, 1U, 100U)}; }

std::uint16_t type_of(const Burst& burst, std::size_t i) {
  return wire::load<std::uint16_t>(burst.frame[i] + ethernet_type);
}

/// The packet's IP header must be complete.
IpAddress destination_of(const Burst& burst, std::size_t i) {
  const bool is_ipv4 = type_of(burst, i) == type_ipv4;
  Reader in({burst.ip(i) + (is_ipv4 ? ipv4_destination : ipv6_destination), is_ipv4 ? 4U : 16U});
  return IpAddress::read(in, is_ipv4 ? IpFamily::ipv4 : IpFamily::ipv6);
}

void set_destination_mac(rte_mbuf& packet, const Interface& interface) {
  store(start_of(packet), interface.mac);
}

}  // namespace

SlowPath::SlowPath(const Context& context, std::uint32_t icmp_rate, bool reassembles)
    : context_(context),
      output_(context, outbox_),
      too_big_errors_(icmp_bucket(icmp_rate)),
      other_errors_(icmp_bucket(icmp_rate)) {
  if (reassembles) reassembly_.emplace(*context.counters.totals);
}

void SlowPath::finish(Burst& burst, PacketSet packets, PacketSet errors, Verdict* verdicts) {
  stats::WorkerTotals& totals = *context_.counters.totals;
  now_.reset();
  for (; packets != 0; packets &= packets - 1) {
    const auto i = static_cast<unsigned>(std::countr_zero(packets));
    const Action action = burst.action[i];
    const Verdict verdict = verdicts[i] = action.kind() == Action::Kind::exception
                                              ? handle_exception(burst, i, action)
                                              : output_.send(burst, i);
    if (!verdict.is_drop()) continue;
    if (has(errors, i)) {
      totals.count(stats::WorkerEvent::icmp_undeliverable);
    } else {
      ++totals.drops[raw(verdict.reason())];
      send_icmp_error(burst, i, verdict.reason());
    }
  }
}

Verdict SlowPath::handle_exception(Burst& burst, std::size_t i, Action action) {
  const std::optional<Diversion> diversion = action.diversion();
  if (!diversion) return drop_or_punt(burst, i, action.reason());
  switch (*diversion) {
    case Diversion::local_delivery: return deliver(burst, i);
    case Diversion::reassembly: return reassemble(burst, i);
  }
  __builtin_unreachable();
}

/// A frame that no router may forward, such as ARP or link-local multicast, goes to the host if its
/// interface has a TAP.
Verdict SlowPath::drop_or_punt(const Burst& burst, std::size_t i, DropReason reason) const {
  const Interface& ingress = context_.interfaces[burst.interface[i]];
  const bool may_go_to_tap = ingress.has_tap && !has(burst.decapsulated, i);
  switch (reason) {
    case DropReason::not_ip:
    case DropReason::link_multicast:
      if (type_of(burst, i) != type_vlan) {
        return may_go_to_tap ? Verdict::host(burst.interface[i]) : Verdict(reason);
      }
      return Verdict(context_.interfaces.has_vlans(ingress.port) ? DropReason::unknown_vlan
                                                                 : reason);
    case DropReason::bad_source:
    case DropReason::bad_destination:
      return may_go_to_tap && is_for_this_link(burst, i) ? Verdict::host(burst.interface[i])
                                                         : Verdict(reason);
    default: return Verdict(reason);
  }
}

/// Neighbor discovery, DHCP and the IGPs use addresses that are never forwarded.
bool SlowPath::is_for_this_link(const Burst& burst, std::size_t i) const {
  const IpAddress to = destination_of(burst, i);
  return to.is_multicast() || to.is_link_local() || to == IpAddress::ipv4(0xffffffff) ||
         is_for_host(context_.tables, context_.tables.lookup(burst.vrf[i], to));
}

Verdict SlowPath::deliver(Burst& burst, std::size_t i) {
  bool reports_an_mtu = false;
  if (has(burst.ipv6, i)) {
    // RFC 8754, section 4.3.2. An SRH with no segments left is removed, because Linux by default
    // drops any packet that has an SRH.
    HeaderCursor cursor(burst.ip(i), burst.readable(i));
    if (!advance_to_active_header(cursor, burst, i, true) && cursor.protocol() == IPPROTO_ROUTING) {
      burst.detail[i] = cursor.offset() + routing_type;
      return Verdict(DropReason::bad_srh);
    }
    if (cursor.protocol() == IPPROTO_UDP && consume_bfd(burst, i, cursor.offset()))
      return Verdict::taken();
    reports_an_mtu = is_packet_too_big({burst.ip(i), burst.readable(i)});
  } else if (has(burst.ipv4, i) && burst.ip(i)[ipv4_protocol] == IPPROTO_UDP &&
             (load_be16(burst.ip(i) + ipv4_fragment) & (more_fragments | fragment_offset)) == 0 &&
             consume_bfd(burst, i, ipv4_header_size(burst.ip(i)))) {
    return Verdict::taken();
  }
  const auto id = context_.interfaces.in_vrf(burst.vrf[i], burst.interface[i]);
  if (!id || !(context_.interfaces[*id].has_tap || reports_an_mtu)) {
    return Verdict(DropReason::for_host);
  }
  set_destination_mac(*burst.packets[i], context_.interfaces[*id]);
  // A decapsulated packet is not from a neighbor, so it must not pass a GTSM check (RFC 5082).
  const bool is_ipv4 = has(burst.ipv4, i);
  if (has(burst.decapsulated, i) && burst.ip(i)[is_ipv4 ? ipv4_ttl : ipv6_hop_limit] == 255) {
    decrement_hop_limit(burst.ip(i), is_ipv4);
  }
  return Verdict::host(*id);
}

/// Consumes an S-BFD probe or a reply to one of this node's probes. Returns false for other
/// packets.
bool SlowPath::consume_bfd(Burst& burst, std::size_t i, unsigned offset) {
  const BfdOutcome outcome = take_bfd(burst, i, offset, context_);
  if (outcome == BfdOutcome::recorded) rte_pktmbuf_free(burst.packets[i]);
  if (outcome == BfdOutcome::reflected) {
    set_destination_mac(*burst.packets[i], context_.interfaces[burst.interface[i]]);
    reinjected_.answers |= only(reinjected_.count);
    reinjected_.add(burst.packets[i], burst.interface[i], default_vrf);
  }
  return outcome != BfdOutcome::not_ours;
}

Verdict SlowPath::reassemble(Burst& burst, std::size_t i) {
  if (!reassembly_ || !has(burst.ipv6, i)) {
    return Verdict(DropReason::reassembly);
  }
  if (rte_mbuf* whole = reassembly_->take(burst, i)) {
    set_destination_mac(*whole, context_.interfaces[burst.interface[i]]);
    reinjected_.add(whole, burst.interface[i], burst.vrf[i]);
  }
  return Verdict::taken();
}

void SlowPath::send_icmp_error(const Burst& burst, std::size_t i, DropReason reason) {
  const auto error = error_for(burst, i, reason);
  if (!error) return;
  stats::WorkerTotals& totals = *context_.counters.totals;
  if (!now_) now_ = TokenBucket::Clock::now();
  if (!(reason == DropReason::too_big ? too_big_errors_ : other_errors_).take(*now_)) {
    return totals.count(stats::WorkerEvent::icmp_suppressed);
  }

  const Tables& tables = context_.tables;
  const auto vrf_interface = context_.interfaces.in_vrf(burst.vrf[i], burst.interface[i]);
  const Slot addresses = vrf_interface ? load_acquire(tables.addresses_of[raw(*vrf_interface)]) : 0;
  rte_mbuf* answer = make_error(burst, i, *error, tables.own_addresses[addresses],
                                context_.interfaces[burst.interface[i]].mac_word());
  if (answer == nullptr) return totals.count(stats::WorkerEvent::icmp_undeliverable);
  reinjected_.errors |= only(reinjected_.count);
  reinjected_.add(answer, burst.interface[i], burst.vrf[i]);
}

}  // namespace segue::dataplane
