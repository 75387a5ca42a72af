#include "dataplane/slow_path/reassembly.hpp"

#include <rte_cycles.h>
#include <rte_ip_frag.h>
#include <rte_mbuf.h>

#include <bitset>
#include <new>

#include "dataplane/packet/buffer.hpp"
#include "dataplane/srv6_endpoint/header_processing.hpp"

namespace segue::dataplane {

using namespace wire;

static_assert(Reassembly::max_fragments >= RTE_LIBRTE_IP_FRAG_MAX_FRAG);

namespace {

constexpr unsigned ecn_shift = 4;  ///< In the second octet of the IPv6 header.
constexpr unsigned ecn_not_ect = 0;
constexpr unsigned ecn_congested = 3;

/// DPDK keeps only the first fragment's header, so each mbuf carries its own fragment's ECN field.
void remember_ecn(rte_mbuf& fragment) {
  const unsigned ecn = start_of(fragment)[ethernet_size + 1] >> ecn_shift & 3U;
  for (rte_mbuf* each = &fragment; each != nullptr; each = each->next) each->hash.usr = ecn;
}

/// Marks the packet as congested if any fragment was. Returns false if the packet must be dropped
/// instead, because another fragment was not ECN-capable (RFC 3168, section 5.3).
bool keep_congestion_mark(rte_mbuf& whole) {
  std::bitset<4> seen;
  for (const rte_mbuf* each = &whole; each != nullptr; each = each->next) seen.set(each->hash.usr);
  if (!seen[ecn_congested]) return true;
  start_of(whole)[ethernet_size + 1] |= ecn_congested << ecn_shift;
  return !seen[ecn_not_ect];
}

}  // namespace

struct Reassembly::State {
  static constexpr unsigned ways = 8;

  std::unique_ptr<rte_ip_frag_tbl, decltype(&rte_ip_frag_table_destroy)> table{
      rte_ip_frag_table_create(max_packets / ways, ways, max_packets, rte_get_tsc_hz(),
                               static_cast<int>(rte_socket_id())),
      &rte_ip_frag_table_destroy};
  rte_ip_frag_death_row death_row{};
};

Reassembly::Reassembly(stats::WorkerTotals& totals)
    : totals_(totals), state_(std::make_unique<State>()) {
  if (!state_->table) throw std::bad_alloc();
}

Reassembly::~Reassembly() = default;

rte_mbuf* Reassembly::take(Burst& burst, std::size_t i) {
  rte_mbuf* packet = burst.packets[i];
  totals_.count(stats::WorkerEvent::fragments_taken);
  // DPDK needs the fragment header right after the IPv6 header. The headers between them have
  // already been processed.
  HeaderCursor cursor(burst.ip(i), burst.readable(i));
  while (cursor.at_extension()) remove_header(cursor, burst, i, extension_size(cursor.header()));
  trim(*packet, ethernet_size + burst.length[i]);
  if (!cursor.has(fragment_header_size)) {
    ++totals_.drops[raw(DropReason::reassembly)];
    rte_pktmbuf_free(packet);
    return nullptr;
  }

  if ((load_be16(cursor.header() + 2) & 0xfff9) == 0) {
    remove_header(cursor, burst, i, fragment_header_size);  // An atomic fragment (RFC 6946).
  } else {
    remember_ecn(*packet);
    packet->l2_len = ethernet_size;
    packet->l3_len = ipv6_size + fragment_header_size;
    const std::uint64_t now = rte_rdtsc();
    packet = rte_ipv6_frag_reassemble_packet(
        state_->table.get(), &state_->death_row, packet, now,
        reinterpret_cast<rte_ipv6_hdr*>(burst.ip(i)),
        reinterpret_cast<rte_ipv6_fragment_ext*>(burst.ip(i) + ipv6_size));
    totals_.drops[raw(DropReason::reassembly)] += state_->death_row.cnt;
    rte_ip_frag_free_death_row(&state_->death_row, 0);
    if (packet != nullptr && !keep_congestion_mark(*packet)) {
      ++totals_.drops[raw(DropReason::congestion)];
      rte_pktmbuf_free(std::exchange(packet, nullptr));
    }
  }
  if (packet != nullptr) totals_.count(stats::WorkerEvent::reassembled);
  return packet;
}

}  // namespace segue::dataplane
