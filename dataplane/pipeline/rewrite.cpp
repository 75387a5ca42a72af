// The output fast path. It handles a packet in one mbuf that fits the MTU and goes to a neighbor on
// an untagged port, either natively or with a list's prebuilt headers. The result must equal that
// of slow_path/output.cpp, which handles every case.

#include <emmintrin.h>
#include <netinet/in.h>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {
namespace {

using namespace wire;

struct Outbound {
  rte_mbuf& mbuf;
  std::uint8_t* ip;
  std::uint32_t length;
  bool is_ipv4;
};

void set_size(rte_mbuf& mbuf, std::uint32_t ip_length) {
  mbuf.pkt_len = ethernet_size + ip_length;
  mbuf.data_len = static_cast<std::uint16_t>(ethernet_size + ip_length);
}

[[gnu::always_inline]] inline bool forward(const Outbound& packet, NextHop next_hop,
                                           const Exit& exit) {
  if (packet.length > exit.mtu) [[unlikely]]
    return false;
  decrement_hop_limit(packet.ip, packet.is_ipv4);
  write_ethernet(packet.ip - ethernet_size, next_hop.mac_word(), exit.mac,
                 packet.is_ipv4 ? type_ipv4 : type_ipv6);
  set_size(packet.mbuf, packet.length);
  return true;
}

[[gnu::always_inline]] inline bool encapsulate(const Outbound& packet, const ListLine& list,
                                               std::uint32_t outer_word, NextHop next_hop,
                                               const Exit& exit) {
  const unsigned added = list.header_size();
  const std::uint32_t length = packet.length + added;
  if (length > exit.mtu || length > load_acquire(list.path_mtu) || packet.mbuf.data_off < added)
      [[unlikely]] {
    return false;
  }
  packet.mbuf.data_off = static_cast<std::uint16_t>(packet.mbuf.data_off - added);
  set_size(packet.mbuf, length);
  decrement_hop_limit(packet.ip, packet.is_ipv4);

  std::uint8_t* outer = packet.ip - added;
  const auto* prebuilt = reinterpret_cast<const std::uint8_t*>(&list);
  const std::uint8_t protocol = packet.is_ipv4 ? IPPROTO_IPIP : IPPROTO_IPV6;
  if (added != ipv6_size) [[likely]] {
    std::memcpy(outer, prebuilt, sizeof list);
    for (std::size_t offset = sizeof list; offset < added; offset += sizeof(Sid)) {
      store(outer + offset, wire::load<__m128i>(prebuilt + offset));
    }
    outer[ipv6_size] = protocol;
  } else {
    std::memcpy(outer, prebuilt, ipv6_size);
    outer[ipv6_next_header] = protocol;
  }
  store(outer, outer_word);
  store_be16(outer + ipv6_payload_length, length - ipv6_size);
  write_ethernet(outer - ethernet_size, next_hop.mac_word(), exit.mac, type_ipv6);
  return true;
}

}  // namespace

PacketSet rewrite(const Burst& burst, const Context& context, Verdict* verdicts) {
  const ListLine* lists = context.tables.lists.data();
  const NextHop* next_hops = context.tables.next_hops.data();
  const Exit* exits = context.interfaces.exits();
  stats::Counter* list_counters = context.counters.lists;
  rte_mbuf* const* packets = burst.packets;
  const PacketSet ipv4 = burst.ipv4;

  const auto send = [&](std::size_t i) __attribute__((always_inline)) {
    const Outbound packet{*packets[i], burst.frame[i] + ethernet_size, burst.length[i],
                          (ipv4 >> i & 1) != 0};
    const Action action = burst.action[i];
    if (action.kind() == Action::Kind::list) [[likely]] {
      const ListLine& list = lists[action.slot()];
      const NextHop next_hop = next_hops[list.next_hop].load();
      const Exit& exit = exits[next_hop.exit()];
      verdicts[i] = exit.verdict;
      if (!encapsulate(packet, list, burst.outer_word[i], next_hop, exit)) return false;
      count_packet(list_counters[action.slot()], packet.length);
      return true;
    }
    if (action.kind() != Action::Kind::next_hop) return false;
    const NextHop next_hop = next_hops[action.slot()].load();
    const Exit& exit = exits[next_hop.exit()];
    verdicts[i] = exit.verdict;
    return forward(packet, next_hop, exit);
  };

  PacketSet rest = burst.needs_slow_path;
  if (rest == 0) [[likely]] {
    for (std::size_t i = 0, count = burst.count; i < count; ++i) {
      if (!send(i)) [[unlikely]]
        rest |= PacketSet{1} << i;
    }
  } else {
    for (PacketSet left = burst.all() & ~rest; left != 0; left &= left - 1) {
      const auto i = static_cast<unsigned>(std::countr_zero(left));
      if (!send(i)) rest |= only(i);
    }
  }
  return rest;
}

}  // namespace segue::dataplane
