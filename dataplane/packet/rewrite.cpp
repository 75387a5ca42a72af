#include <emmintrin.h>
#include <netinet/in.h>
#include <rte_mbuf.h>

#include "dataplane/packet/stages.hpp"
#include "dataplane/packet/wire.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

/// One packet on its way out.
struct Outbound {
  rte_mbuf& mbuf;
  std::uint8_t* ip;
  std::uint32_t length;
  bool is_ipv4;
};

Verdict does_not_fit(NextHop next_hop) {
  return Verdict(next_hop.port() == NextHop::no_port ? DropReason::unreachable
                                                     : DropReason::too_big);
}

void decrement_hop_limit(const Outbound& packet) {
  if (packet.is_ipv4) {
    // The incremental update of RFC 1624. The TTL is the low octet of its word as loaded.
    const std::uint32_t checksum = load<std::uint16_t>(packet.ip + ipv4_checksum) + 1U;
    store(packet.ip + ipv4_checksum,
          static_cast<std::uint16_t>(checksum + (checksum >= 0xffff ? 1 : 0)));
    --packet.ip[ipv4_ttl];
  } else {
    --packet.ip[ipv6_hop_limit];
  }
}

void write_ethernet(std::uint8_t* frame, NextHop next_hop, const Egress& port, std::uint16_t type) {
  store(frame, next_hop.mac_word());
  store(frame + ethernet_source, port.mac | std::uint64_t{type} << 48);
}

void set_size(rte_mbuf& mbuf, std::uint32_t ip_length) {
  mbuf.pkt_len = ethernet_size + ip_length;
  mbuf.data_len = static_cast<std::uint16_t>(ethernet_size + ip_length);
}

/// Drivers leave 128 octets of headroom, which is enough for five SIDs. For more, the packet moves
/// towards the end of its buffer. Returns its new IP header, or null if the buffer is too small.
[[gnu::noinline]] std::uint8_t* make_headroom(rte_mbuf& mbuf, std::uint32_t length,
                                              std::uint16_t headroom) {
  if (headroom + ethernet_size + length > mbuf.buf_len) return nullptr;
  std::uint8_t* ip = static_cast<std::uint8_t*>(mbuf.buf_addr) + ethernet_size;
  std::memmove(ip + headroom, ip + mbuf.data_off, length);
  mbuf.data_off = headroom;
  return ip + headroom;
}

Verdict forward(const Outbound& packet, NextHop next_hop, const EgressTable& egress) {
  const Egress& port = egress[next_hop.port()];
  if (packet.length > port.mtu) [[unlikely]]
    return does_not_fit(next_hop);
  decrement_hop_limit(packet);
  write_ethernet(packet.ip - ethernet_size, next_hop, port, packet.is_ipv4 ? type_ipv4 : type_ipv6);
  set_size(packet.mbuf, packet.length);
  return Verdict(static_cast<PortId>(next_hop.port()));
}

/// H.Encaps (RFC 8986, section 5.1).
Verdict encapsulate(Outbound packet, const ListLine& list, std::uint32_t outer_word,
                    NextHop next_hop, const EgressTable& egress) {
  const Egress& port = egress[next_hop.port()];
  const std::uint16_t added = list.header_size;
  const std::uint32_t length = packet.length + added;
  if (length > port.mtu) [[unlikely]]
    return does_not_fit(next_hop);
  if (packet.mbuf.data_off < added) [[unlikely]] {
    packet.ip = make_headroom(packet.mbuf, packet.length, added);
    if (packet.ip == nullptr) return Verdict(DropReason::no_headroom);
  }
  packet.mbuf.data_off -= added;
  set_size(packet.mbuf, length);
  decrement_hop_limit(packet);

  std::uint8_t* outer = packet.ip - added;
  const auto* prebuilt = reinterpret_cast<const std::uint8_t*>(&list);
  constexpr std::size_t smallest = encapsulation_size(1);
  std::memcpy(outer, prebuilt, smallest);
  for (std::size_t offset = smallest; offset < added; offset += sizeof(Sid)) {
    store(outer + offset, load<__m128i>(prebuilt + offset));
  }
  store(outer, outer_word);
  store(outer + ipv6_payload_length,
        __builtin_bswap16(static_cast<std::uint16_t>(length - ipv6_size)));
  outer[ipv6_size] = packet.is_ipv4 ? IPPROTO_IPIP : IPPROTO_IPV6;
  write_ethernet(outer - ethernet_size, next_hop, port, type_ipv6);
  return Verdict(static_cast<PortId>(next_hop.port()));
}

}  // namespace

void rewrite(const Burst& burst, const Tables& tables, const EgressTable& egress,
             const stats::WorkerCounters& counters, Verdict* verdicts) {
  const ListLine* lists = tables.lists.data();
  const NextHop* next_hops = tables.next_hops.data();
  stats::Counter* list_counters = counters.lists;
  rte_mbuf* const* packets = burst.packets;
  const PacketSet ipv4 = burst.ipv4;
  const unsigned count = burst.count;

  for (unsigned i = 0; i < count; ++i) {
    const Outbound packet{*packets[i], burst.frame[i] + ethernet_size, burst.length[i],
                          (ipv4 >> i & 1) != 0};

    const Action action = burst.action[i];
    Verdict verdict(action.reason());
    if (action.kind() == Action::Kind::list) [[likely]] {
      const ListLine& list = lists[action.slot()];
      verdict =
          encapsulate(packet, list, burst.outer_word[i], next_hops[list.next_hop].load(), egress);
      if (!verdict.is_drop()) count_packet(list_counters[action.slot()], packet.length);
    } else if (action.kind() == Action::Kind::next_hop) {
      verdict = forward(packet, next_hops[action.slot()].load(), egress);
    }
    if (verdict.is_drop()) [[unlikely]]
      ++counters.totals->drops[raw(verdict.reason())];
    verdicts[i] = verdict;
  }
}

}  // namespace segue::dataplane
