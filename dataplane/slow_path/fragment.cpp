#include "dataplane/slow_path/fragment.hpp"

#include <netinet/in.h>
#include <rte_ip_frag.h>
#include <rte_mbuf.h>

#include <algorithm>
#include <utility>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/packet/checksum.hpp"
#include "dataplane/packet/wire.hpp"

namespace segue::dataplane {

using namespace wire;

std::span<rte_mbuf*> fragment_ipv4(rte_mbuf& packet, unsigned mtu, unsigned headroom,
                                   std::span<rte_mbuf*> out) {
  const unsigned shift = headroom - std::min<unsigned>(headroom, RTE_PKTMBUF_HEADROOM);
  const unsigned room = new_mbuf_capacity(packet) - std::min(new_mbuf_capacity(packet), shift);
  const int count = rte_ipv4_fragment_copy_nonseg_packet(
      &packet, out.data(), static_cast<std::uint16_t>(out.size()),
      static_cast<std::uint16_t>(std::min(mtu, room)), packet.pool);
  out = out.first(std::max(count, 0));
  for (rte_mbuf* fragment : out) {
    make_headroom(*fragment, headroom);
    seal_ipv4(start_of(*fragment));
  }
  return out;
}

// rte_ipv6_fragment_packet() would put the SRH only in the first fragment, and sets no
// identification.
std::span<rte_mbuf*> fragment_tunnel(const rte_mbuf& packet, unsigned headers, unsigned mtu,
                                     std::uint32_t identification, std::span<rte_mbuf*> out) {
  const unsigned overhead = headers + fragment_header_size;
  const unsigned largest = std::min(mtu, new_mbuf_capacity(packet));
  if (largest < overhead + 8) return {};
  const unsigned step = (largest - overhead) / 8 * 8;
  const unsigned payload = packet.pkt_len - headers;
  const unsigned protocol_at = headers == ipv6_size ? ipv6_next_header : ipv6_size;

  std::size_t made = 0;
  for (unsigned offset = 0; offset < payload; offset += step) {
    const unsigned size = std::min(step, payload - offset);
    rte_mbuf* fragment = made < out.size() ? allocate(packet, overhead + size) : nullptr;
    if (fragment == nullptr) {
      rte_pktmbuf_free_bulk(out.data(), static_cast<unsigned>(made));
      return {};
    }
    out[made++] = fragment;
    std::uint8_t* ip = start_of(*fragment);
    copy_out(packet, 0, headers, ip);
    store_be16(ip + ipv6_payload_length, overhead + size - ipv6_size);
    store(ip + headers, std::uint16_t{std::exchange(ip[protocol_at], IPPROTO_FRAGMENT)});
    store_be16(ip + headers + 2, offset | (offset + size < payload ? 1U : 0U));
    store(ip + headers + 4, identification);
    copy_out(packet, headers + offset, size, ip + overhead);
  }
  return out.first(made);
}

}  // namespace segue::dataplane
