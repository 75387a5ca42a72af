// The behaviors of local SIDs (RFC 8986, section 4; RFC 9800, section 4.1).
//
// A behavior that keeps the outer header checks the hop limit but does not decrement it, because
// the output code does so for every packet. If a behavior is bound to an adjacency or a policy, the
// packet keeps its target, whose FC array leads there. Other packets are routed again.

#include "dataplane/srv6_endpoint/behaviors.hpp"

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/checksum.hpp"
#include "dataplane/srv6_endpoint/header_processing.hpp"
#include "dataplane/srv6_endpoint/srh.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;
using Onward = BehaviorInfo::Onward;

/// Returns the new ECN field of the inner packet, or nullopt if the packet must be dropped (RFC
/// 6040, section 4.2).
std::optional<unsigned> combine_ecn(unsigned outer, unsigned inner) {
  constexpr unsigned not_ect = 0;
  constexpr unsigned ect1 = 1;
  constexpr unsigned ect0 = 2;
  constexpr unsigned congested = 3;
  if (outer == congested) return inner == not_ect ? std::nullopt : std::optional(congested);
  return outer == ect1 && inner == ect0 ? ect1 : inner;
}

/// One pass over a burst, which processes one local SID for each packet that is addressed to one.
class EndpointPass {
 public:
  EndpointPass(Burst& burst, const Context& context) : burst_(burst), context_(context) {}

  void visit(std::size_t i, const LocalSid& sid) {
    stats::Counter& counter = context_.counters.local_sids[burst_.target[i]];
    const std::uint32_t length = burst_.length[i];
    const Rejection rejection = run_behavior(i, sid);
    if (rejection) {
      burst_.target[i] = dropping_target(rejection.reason());
      burst_.detail[i] = rejection.pointer();
    } else if (burst_.target[i] != diverting_target(Diversion::reassembly)) {
      // A fragmented packet is counted after reassembly, when it reaches the SID again.
      count_packet(counter, length);
    }
  }

  PacketSet to_route = 0;
  PacketSet decapsulated = 0;

 private:
  Rejection run_behavior(std::size_t i, const LocalSid& sid) {
    if (const auto shifted = next_csid_of(burst_.ip(i), sid)) return next_csid(i, sid, *shifted);
    HeaderCursor cursor(burst_.ip(i), burst_.readable(i));
    if (auto rejection = advance_to_active_header(cursor, burst_, i, sid.has(Flavor::usp)))
      return rejection;
    return cursor.protocol() == IPPROTO_ROUTING ? next_segment(i, sid, cursor)
                                                : upper_layer(i, sid, cursor);
  }

  Rejection next_csid(std::size_t i, const LocalSid& sid, const Sid& shifted) {
    std::uint8_t* ip = burst_.ip(i);
    if (ip[ipv6_hop_limit] <= 1) return Rejection(DropReason::hop_limit);
    store(ip + ipv6_destination, shifted);
    return send_onward(i, sid);
  }

  Rejection next_segment(std::size_t i, const LocalSid& sid, HeaderCursor& cursor) {
    std::uint8_t* ip = burst_.ip(i);
    std::uint8_t* srh = ip + cursor.offset();
    const auto wrong = [&](unsigned field) {
      return Rejection(DropReason::bad_srh, cursor.offset() + field);
    };
    if (srh[routing_type] != segment_routing) return wrong(routing_type);
    if (info(sid.behavior).must_be_last()) return wrong(segments_left);
    if (ip[ipv6_hop_limit] <= 1) return Rejection(DropReason::hop_limit);
    if (!is_consistent(srh)) return wrong(segments_left);

    store(ip + ipv6_destination, wire::load<Sid>(next_segment_of(srh)));
    --srh[segments_left];
    if (is_martian_ipv6(ip + ipv6_destination)) {
      burst_.ipv6 &= ~only(i);
      return Rejection(DropReason::bad_srh);
    }
    if (sid.has(Flavor::psp) && srh[segments_left] == 0)
      remove_header(cursor, burst_, i, extension_size(srh));
    return send_onward(i, sid);
  }

  Rejection upper_layer(std::size_t i, const LocalSid& sid, const HeaderCursor& cursor) {
    const BehaviorInfo& behavior = info(sid.behavior);
    const std::uint8_t protocol = cursor.protocol();
    const bool usd = sid.has(Flavor::usd);
    if ((protocol == IPPROTO_IPIP && (usd || behavior.decapsulates_ipv4)) ||
        (protocol == IPPROTO_IPV6 && (usd || behavior.decapsulates_ipv6))) {
      return decapsulate(i, sid, cursor);
    }
    if (protocol == IPPROTO_FRAGMENT) return divert(i, Diversion::reassembly);
    if (!context_.domain.upper_layers[protocol]) {
      return Rejection(DropReason::upper_layer, cursor.offset());
    }
    return divert(i, Diversion::local_delivery);
  }

  Rejection decapsulate(std::size_t i, const LocalSid& sid, const HeaderCursor& cursor) {
    const bool is_ipv4 = cursor.protocol() == IPPROTO_IPIP;
    if (!cursor.has(is_ipv4 ? ipv4_size : ipv6_size)) return Rejection(DropReason::truncated);
    std::uint8_t* inner = burst_.ip(i) + cursor.offset();
    const unsigned shift = is_ipv4 ? 0 : 4;
    const unsigned inner_ecn = inner[1] >> shift & 3U;
    const auto ecn = combine_ecn(burst_.ip(i)[1] >> 4 & 3U, inner_ecn);
    if (!ecn) return Rejection(DropReason::congestion);
    if (*ecn != inner_ecn) {
      const auto before = wire::load<std::uint16_t>(inner);
      inner[1] ^= static_cast<std::uint8_t>((*ecn ^ inner_ecn) << shift);
      if (is_ipv4) update_checksum(inner + ipv4_checksum, before, wire::load<std::uint16_t>(inner));
    }

    rte_mbuf& packet = *burst_.packets[i];
    const auto addresses = wire::load<std::array<std::uint8_t, ethernet_type>>(burst_.frame[i]);
    trim(packet, ethernet_size + burst_.length[i]);
    std::uint8_t* frame = shrink_front(packet, cursor.offset());
    store(frame, addresses);
    store(frame + ethernet_type, is_ipv4 ? type_ipv4 : type_ipv6);
    burst_.reload(i);
    decapsulated |= only(i);
    return send_onward(i, sid);
  }

  Rejection send_onward(std::size_t i, const LocalSid& sid) {
    const Onward onward = info(sid.behavior).onward;
    if (onward == Onward::policy) {
      // rewrite() encapsulates only in the node's own mode.
      if (sid.encapsulation() != context_.outer.mode) burst_.needs_slow_path |= only(i);
    } else if (onward != Onward::adjacency) {
      burst_.set_vrf(i, sid.table);
      to_route |= only(i);
    } else if (has(decapsulated, i)) {
      // The inner packet belongs to the SID's VRF, so an ICMP error about it is routed there.
      burst_.set_vrf(i, sid.table);
    }
    return {};
  }

  Rejection divert(std::size_t i, Diversion diversion) {
    burst_.target[i] = diverting_target(diversion);
    return {};
  }

  Burst& burst_;
  const Context& context_;
};

}  // namespace

Visited run_behaviors(Burst& burst, PacketSet packets, const Context& context) {
  EndpointPass pass(burst, context);
  for_each_bit(packets, [&](std::size_t i) {
    pass.visit(i, context.tables.roles[burst.target[i]].local_sid);
  });
  return {pass.decapsulated, pass.to_route};
}

}  // namespace segue::dataplane
