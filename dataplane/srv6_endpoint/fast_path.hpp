// The commonest cases of the endpoint behaviors, for a whole burst. The results must equal those of
// behaviors.cpp, which handles every case. Each function takes packets that are in one mbuf and may
// use their SIDs, and leaves a packet unchanged if it cannot handle it.
#pragma once

#include "dataplane/packet/buffer.hpp"
#include "dataplane/pipeline/lanes.hpp"
#include "dataplane/pipeline/usid.hpp"
#include "dataplane/srv6_endpoint/behaviors.hpp"
#include "dataplane/srv6_endpoint/srh.hpp"

namespace segue::dataplane {

template <typename Lanes>
class EndpointFastPath : ColumnOps<Lanes> {
  using Ops = ColumnOps<Lanes>;
  using Words = typename Lanes::Words;

 public:
  EndpointFastPath(Burst& burst, const Burst::Column<Target>& targets, const Context& context)
      : burst_(burst), targets_(targets), context_(context) {}

  /// End: shifts to the next uSID, or activates the next segment of an SRH that directly follows
  /// the IPv6 header. The new destination must be in the cache, which gives the packet its new
  /// target. Returns the packets that it has advanced.
  PacketSet advance(PacketSet packets, DestinationCache::View cache) {
    using namespace wire;
    packets = with_flag(packets, Target::end);
    if (packets == 0) return 0;
    read_headers(packets);
    const PacketSet with_psp = with_flag(packets, Target::psp);
    PacketSet may_step = 0;
    packets &= Ops::for_each_vector(burst_, [&](std::size_t first) {
      const Headers headers(*this, first);
      const Words entries = (Ops::get_halves(srh_starts_, first).high & 0xffU) + 1;
      // With PSP, the last step also removes the SRH. The other checks are steps S08 and S09.
      may_step |= Ops::set_at(
          first,
          headers.has_srh & (headers.segments_left > Ops::select(with_psp, first, 1, 0)) &
              (headers.segments_left <= entries) &
              (ipv6_size + srh_segments + entries * std::uint32_t{sizeof(Sid)} <= headers.size));
      return headers.hop_limit > 1U;
    });

    Burst& burst = burst_;
    const RoleDetails* roles = context_.tables.roles.data();
    const WordColumn sids = burst.target;
    PacketSet missed = 0;
    const auto go_to = [&](std::size_t i, std::uint8_t* ip, const std::uint8_t* next) {
      const Slot* target = cache.find(next);
      if (target == nullptr) [[unlikely]] {
        missed |= only(i);
        return false;
      }
      burst.target[i] = *target;
      store(ip + ipv6_destination, wire::load<Sid>(next));
      return true;
    };
    PacketSet shifted = with_flag(packets, Target::next_csid);
    for_each_bit(shifted, [&](std::size_t i) {
      const LocalSid& sid = roles[burst.target[i]].local_sid;
      auto next = wire::load<Sid>(burst.ip(i) + ipv6_destination);
      if ((sid.block_length | sid.csid_length) % 8 != 0) [[unlikely]] {
        missed |= only(i);
      } else if (shift_csids(next, sid.block_length / 8U, sid.csid_length / 8U)) {
        go_to(i, burst.ip(i), next.octets.data());
      } else {
        shifted &= ~only(i);
      }
    });
    const PacketSet stepped = packets & may_step & ~shifted;
    for_each_packet<2>(stepped, [&](std::size_t i) {
      std::uint8_t* ip = burst.ip(i);
      if (go_to(i, ip, next_segment_of(ip + ipv6_size))) --ip[ipv6_size + segments_left];
    });
    const PacketSet advanced = (shifted | stepped) & ~missed;
    Ops::count(burst, advanced, sids, context_.counters.local_sids);
    return advanced;
  }

  /// End.DT4, End.DT6, End.DT46, End.DX4 and End.DX6: removes the IPv6 header and any SRH, if the
  /// inner packet's ECN field can stay as it is.
  Visited decapsulate(PacketSet packets) {
    using namespace wire;
    const PacketSet takes_ipv4 = with_flag(packets, Target::decapsulates_ipv4);
    const PacketSet takes_ipv6 = with_flag(packets, Target::decapsulates_ipv6);
    packets = takes_ipv4 | takes_ipv6;
    if (packets == 0) return {};
    read_headers(packets);
    Burst& burst = burst_;
    rte_mbuf* const* mbufs = burst.packets;
    WordColumn rooms{};  // From the start of the frame to the end of its buffer.
    for_each_packet(packets, [&](std::size_t i) {
      rooms[i] = mbufs[i]->buf_len - mbufs[i]->data_off;
      // The route stage has fetched the second line. With three or more SIDs, the inner header
      // reaches the third.
      __builtin_prefetch(burst.frame[i] + 2 * cache_line, 1);
    });

    WordColumn removed;
    WordColumn types;
    PacketSet has_ipv4 = 0;
    PacketSet has_ipv6 = 0;
    PacketSet may_change_ecn = 0;
    packets &= Ops::for_each_vector(burst, [&](std::size_t first) {
      const Headers headers(*this, first);
      const auto has_spent_srh = headers.has_srh & (headers.segments_left == 0U);
      const Words size = has_spent_srh ? headers.size : Words{} + ipv6_size;
      const Words protocol = has_spent_srh ? headers.after_srh : headers.next_header;
      const auto is_ipv4 = protocol == +IPPROTO_IPIP;
      has_ipv4 |= Ops::set_at(first, is_ipv4);
      has_ipv6 |= Ops::set_at(first, protocol == +IPPROTO_IPV6);
      // Only ECT(1) and CE, which have the low bit set, can change the inner field (RFC 6040).
      may_change_ecn |= Ops::set_at(first, Ops::get_halves(ipv6_starts_, first).low << (31 - 12));
      Ops::put(removed, first, size);
      Ops::put(types, first, is_ipv4 ? Words{} + type_ipv4 : Words{} + type_ipv6);
      return (size + (is_ipv4 ? Words{} + ipv4_size : Words{} + ipv6_size) <=
              Ops::get(burst.length, first)) &
             (size + parser_reach <= Ops::get(rooms, first));
    });
    packets &= (has_ipv4 & takes_ipv4) | (has_ipv6 & takes_ipv6);
    for_each_bit(packets & may_change_ecn, [&](std::size_t i) {
      const std::uint8_t* ip = burst.ip(i);
      if (((ip[1] >> 4 ^ ip[removed[i] + 1] >> (has(has_ipv4, i) ? 0 : 4)) & 3) != 0)
        packets &= ~only(i);
    });

    Ops::for_each_vector(burst, [&](std::size_t first) {
      Ops::put(burst.frame_size, first, packets,
               ethernet_size + Ops::get(burst.length, first) - Ops::get(removed, first));
    });
    const RoleDetails* roles = context_.tables.roles.data();
    stats::Counter* counters = context_.counters.local_sids;
    for_each_packet<2>(packets, [&](std::size_t i) {
      const std::size_t target = burst.target[i];
      const std::size_t size = removed[i];
      std::uint8_t* frame = burst.frame[i];
      rte_mbuf& packet = *mbufs[i];
      burst.frame[i] = frame + size;
      burst.vrf[i] = roles[target].local_sid.table;
      packet.data_off = static_cast<std::uint16_t>(packet.data_off + size);
      packet.data_len = static_cast<std::uint16_t>(packet.pkt_len = burst.frame_size[i]);
      count_packet(counters[target], burst.length[i]);
      copy_mac_addresses(frame + size, frame);
      store(frame + size + ethernet_type, static_cast<std::uint16_t>(types[i]));
    });
    burst.in_vrf = burst.all() & Ops::for_each_vector(burst, [&](std::size_t first) {
                     return Ops::get_shorts(burst.vrf, first) != 0U;
                   });
    return {packets, with_flag(packets, Target::looks_up)};
  }

 private:
  /// The fields of the IPv6 header, and of an SRH that directly follows it.
  struct Headers {
    Headers(const EndpointFastPath& self, std::size_t first) {
      const Words control = Ops::get_halves(self.ipv6_starts_, first).high;
      const Words srh = Ops::get_halves(self.srh_starts_, first).low;
      next_header = control >> 16 & 0xffU;
      hop_limit = control >> 24;
      after_srh = srh & 0xffU;
      segments_left = srh >> 24;
      size = wire::ipv6_size + 8 * ((srh >> 8 & 0xffU) + 1);
      has_srh = (next_header == +IPPROTO_ROUTING) & ((srh >> 16 & 0xffU) == wire::segment_routing) &
                (size <= Ops::get(self.burst_.length, first));
    }

    Words next_header, hop_limit, after_srh, segments_left;
    Words size;  ///< Of both headers.
    decltype(Words{} == Words{}) has_srh;
  };

  PacketSet with_flag(PacketSet packets, Target::Flag flag) const {
    return Ops::with_bit(burst_, packets, targets_, flag);
  }

  void read_headers(PacketSet packets) {
    const Burst& burst = burst_;
    // A frame without an SRH may end here, and the last octets of its buffer may not be there.
    const PacketSet long_enough =
        packets & Ops::for_each_vector(burst, [&](std::size_t first) {
          Ops::put_halves(ipv6_starts_, first, Words{}, Words{});
          Ops::put_halves(srh_starts_, first, Words{}, Words{});
          return Ops::get(burst.length, first) >= wire::ipv6_size + wire::srh_segments;
        });
    for_each_packet(long_enough, [&](std::size_t i) {
      ipv6_starts_[i] = wire::load<std::uint64_t>(burst.ip(i));
      srh_starts_[i] = wire::load<std::uint64_t>(burst.ip(i) + wire::ipv6_size);
    });
  }

  Burst& burst_;
  const Burst::Column<Target>& targets_;
  const Context& context_;
  Burst::Column<std::uint64_t> ipv6_starts_;  ///< The first eight octets of each header.
  Burst::Column<std::uint64_t> srh_starts_;
};

}  // namespace segue::dataplane
