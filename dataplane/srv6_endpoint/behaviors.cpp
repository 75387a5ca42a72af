// The behaviors of local SIDs (RFC 8986, section 4; RFC 9800, section 4.1).
//
// A behavior that keeps the outer header checks the hop limit but does not decrement it, because
// the output code does so for every packet. If a behavior is bound to an adjacency or a policy, the
// packet keeps its target, whose FC array leads there. Other packets are routed again.

#include "dataplane/srv6_endpoint/behaviors.hpp"

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/checksum.hpp"
#include "dataplane/srv6_endpoint/header_processing.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;
using Onward = BehaviorInfo::Onward;

/// The most consecutive local SIDs that one packet may visit.
constexpr unsigned max_visits = 16;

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

/// Steps S08 and S09 of End. TLVs follow the segments, and are skipped along with them.
bool is_consistent(const std::uint8_t* srh) {
  const unsigned entries = srh[srh_last_entry] + 1U;
  return entries <= srh[extension_length] / 2U && srh[segments_left] <= entries;
}

const std::uint8_t* next_segment_of(const std::uint8_t* srh) {
  return srh + srh_segments + sizeof(Sid) * (srh[segments_left] - std::size_t{1});
}

/// Steps S13 and S14 of End.
void activate_next_segment(std::uint8_t* ip, std::uint8_t* srh) {
  const auto next = wire::load<Sid>(next_segment_of(srh));
  --srh[segments_left];
  store(ip + ipv6_destination, next);
}

/// One pass over a burst, which processes one local SID for each packet that is addressed to one.
class EndpointPass {
 public:
  EndpointPass(Burst& burst, const Context& context) : burst_(burst), context_(context) {}

  void visit(unsigned i, const LocalSid& sid) {
    stats::Counter& counter = context_.counters.local_sids[burst_.target[i]];
    const std::uint32_t length = burst_.length[i];
    const Rejection rejection =
        is_admitted(i) ? run_behavior(i, sid) : Rejection(DropReason::domain_edge);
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
  bool is_admitted(unsigned i) const {
    const auto& trusted = context_.domain.trusted_sources;
    return !has(burst_.outside, i) &&
           (trusted.empty() || is_within(trusted, burst_.ip(i) + ipv6_source));
  }

  Rejection run_behavior(unsigned i, const LocalSid& sid) {
    if (sid.has(Flavor::next_csid) && argument(i, sid) != 0) return next_csid(i, sid);
    HeaderCursor cursor(burst_.ip(i), burst_.readable(i));
    if (auto rejection = advance_to_active_header(cursor, burst_, i, sid.has(Flavor::usp)))
      return rejection;
    return cursor.protocol() == IPPROTO_ROUTING ? next_segment(i, sid, cursor)
                                                : upper_layer(i, sid, cursor);
  }

  /// Returns the argument of a NEXT-CSID (uSID) destination, shifted into the top bits.
  AddressBits argument(unsigned i, const LocalSid& sid) const {
    return address_bits_of(burst_.ip(i) + ipv6_destination) << (sid.block_length + sid.csid_length);
  }

  Rejection next_csid(unsigned i, const LocalSid& sid) {
    std::uint8_t* ip = burst_.ip(i);
    if (ip[ipv6_hop_limit] <= 1) return Rejection(DropReason::hop_limit);
    const AddressBits block =
        address_bits_of(ip + ipv6_destination) & ~(~AddressBits{0} >> sid.block_length);
    store(ip + ipv6_destination, octets_of(block | argument(i, sid) >> sid.block_length));
    return send_onward(i, sid);
  }

  Rejection next_segment(unsigned i, const LocalSid& sid, HeaderCursor& cursor) {
    std::uint8_t* ip = burst_.ip(i);
    std::uint8_t* srh = ip + cursor.offset();
    const auto wrong = [&](unsigned field) {
      return Rejection(DropReason::bad_srh, cursor.offset() + field);
    };
    if (srh[routing_type] != segment_routing) return wrong(routing_type);
    if (info(sid.behavior).must_be_last()) return wrong(segments_left);
    if (ip[ipv6_hop_limit] <= 1) return Rejection(DropReason::hop_limit);
    if (!is_consistent(srh)) return wrong(segments_left);

    activate_next_segment(ip, srh);
    if (is_martian_ipv6(ip + ipv6_destination)) {
      burst_.ipv6 &= ~only(i);
      return Rejection(DropReason::bad_srh);
    }
    if (sid.has(Flavor::psp) && srh[segments_left] == 0)
      remove_header(cursor, burst_, i, extension_size(srh));
    return send_onward(i, sid);
  }

  Rejection upper_layer(unsigned i, const LocalSid& sid, const HeaderCursor& cursor) {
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

  Rejection decapsulate(unsigned i, const LocalSid& sid, const HeaderCursor& cursor) {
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

  Rejection send_onward(unsigned i, const LocalSid& sid) {
    const Onward onward = info(sid.behavior).onward;
    if (onward == Onward::policy) {
      burst_.needs_slow_path |= only(i);
    } else if (onward != Onward::adjacency) {
      burst_.set_vrf(i, sid.table);
      to_route |= only(i);
    } else if (has(decapsulated, i)) {
      // The inner packet belongs to the SID's VRF, so an ICMP error about it is routed there.
      burst_.set_vrf(i, sid.table);
    }
    return {};
  }

  Rejection divert(unsigned i, Diversion diversion) {
    burst_.target[i] = diverting_target(diversion);
    return {};
  }

  Burst& burst_;
  const Context& context_;
};

/// A fast path for the commonest case: a plain End SID, an SRH right after the IPv6 header, and a
/// next SID that is cached and belongs to another node. The result must equal that of EndpointPass.
/// Returns the packets that it has handled.
PacketSet pass_plain_ends(Burst& burst, const Context& context, const DestinationCache& cache) {
  if (burst.outside != 0 || !context.domain.trusted_sources.empty()) return 0;
  const InstalledRole* roles = context.tables.roles.data();
  stats::Counter* counters = context.counters.local_sids;
  const DestinationCache::View known = cache.view();

  const auto pass = [&](unsigned i) {
    const Slot target = burst.target[i];
    const std::uint32_t length = burst.length[i];
    std::uint8_t* ip = burst.ip(i);
    std::uint8_t* srh = ip + ipv6_size;
    if (!roles[target].is_plain_end || ip[ipv6_next_header] != IPPROTO_ROUTING ||
        ipv6_size + extension_size(srh) > length || srh[routing_type] != segment_routing ||
        srh[segments_left] == 0 || !is_consistent(srh)) [[unlikely]] {
      return false;
    }
    const std::optional<Slot> next = known.find(next_segment_of(srh));
    if (!next || roles[*next].kind == InstalledRole::Kind::local_sid) [[unlikely]]
      return false;
    activate_next_segment(ip, srh);
    burst.target[i] = *next;
    // Most packets hit the same counter, and count_packet()'s vector addition would wait longer for
    // the previous packet's addition.
    ++counters[target].packets;
    counters[target].bytes += length;
    return true;
  };
  PacketSet passed =
      burst.tunnels & burst.ipv6 & ~(burst.in_vrf | burst.expiring | burst.needs_slow_path);
  for_each_packet(passed, [&](unsigned i) {
    if (!pass(i)) [[unlikely]]
      passed &= ~only(i);
  });
  return passed;
}

PacketSet at_a_local_sid(const Burst& burst, PacketSet packets, const InstalledRole* roles) {
  PacketSet found = 0;
  for_each_packet(packets & burst.ipv6, [&](unsigned i) {
    if (roles[burst.target[i]].kind == InstalledRole::Kind::local_sid) [[unlikely]]
      found |= only(i);
  });
  return found;
}

}  // namespace

void end_segments(Burst& burst, const Ingress& ingress, const Context& context,
                  DestinationCache& cache) {
  const InstalledRole* roles = context.tables.roles.data();
  PacketSet arrived = at_a_local_sid(burst, ~pass_plain_ends(burst, context, cache), roles);
  PacketSet needs_decrement = 0;
  for (unsigned visits = 0; arrived != 0 && visits < max_visits; ++visits) {
    burst.expiring &= ~arrived;
    for_each_packet(arrived & needs_decrement, [&](unsigned i) { --burst.ip(i)[ipv6_hop_limit]; });
    EndpointPass pass(burst, context);
    for_each_packet(arrived, [&](unsigned i) { pass.visit(i, roles[burst.target[i]].local_sid); });

    burst.ipv6 &= ~pass.decapsulated;
    burst.decapsulated |= pass.decapsulated;
    parse_each(burst, ingress, pass.decapsulated);
    route(burst, pass.to_route, context.tables, cache);
    needs_decrement = pass.to_route & ~pass.decapsulated;
    arrived = at_a_local_sid(burst, pass.to_route, roles);
  }
  for_each_packet(arrived,
                  [&](unsigned i) { burst.target[i] = dropping_target(DropReason::sid_loop); });
}

}  // namespace segue::dataplane
