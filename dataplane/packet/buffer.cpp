#include "dataplane/packet/buffer.hpp"

#include <rte_mbuf.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace segue::dataplane {

void cut_out(rte_mbuf& packet, unsigned offset, unsigned size) {
  const std::uint8_t* old_start = start_of(packet);
  std::memmove(shrink_front(packet, size), old_start, offset);
}

void pull_up(rte_mbuf& packet) {
  while (rte_mbuf* next = packet.next) {
    const std::uint16_t moved = std::min(next->data_len, rte_pktmbuf_tailroom(&packet));
    std::memcpy(start_of(packet) + packet.data_len, start_of(*next), moved);
    packet.data_len += moved;
    next->data_off += moved;
    next->data_len -= moved;
    if (next->data_len != 0) return;
    packet.next = next->next;
    --packet.nb_segs;
    rte_pktmbuf_free_seg(next);
  }
}

void trim(rte_mbuf& packet, std::uint32_t size) {
  if (size >= packet.pkt_len) return;
  packet.pkt_len = size;
  packet.nb_segs = 1;
  rte_mbuf* last = &packet;
  while (size > last->data_len) {
    size -= std::exchange(last, last->next)->data_len;
    ++packet.nb_segs;
  }
  last->data_len = static_cast<std::uint16_t>(size);
  rte_pktmbuf_free(std::exchange(last->next, nullptr));
}

bool make_headroom(rte_mbuf& packet, unsigned headroom) {
  if (packet.data_off >= headroom) return true;
  if (headroom + packet.data_len > packet.buf_len) {
    const unsigned excess = headroom + packet.data_len - packet.buf_len;
    rte_mbuf* spill = excess < packet.data_len ? allocate(packet, excess) : nullptr;
    if (spill == nullptr) return false;
    packet.data_len -= spill->data_len;
    std::memcpy(start_of(*spill), start_of(packet) + packet.data_len, excess);
    spill->next = std::exchange(packet.next, spill);
    ++packet.nb_segs;
  }
  const std::uint8_t* old_start = start_of(packet);
  packet.data_off = static_cast<std::uint16_t>(headroom);
  std::memmove(start_of(packet), old_start, packet.data_len);
  return true;
}

unsigned new_mbuf_capacity(const rte_mbuf& packet) {
  if (packet.pool == nullptr) return 0;
  return std::max(rte_pktmbuf_data_room_size(packet.pool) - RTE_PKTMBUF_HEADROOM, 0);
}

rte_mbuf* allocate(const rte_mbuf& packet, unsigned size) {
  rte_mbuf* fresh = size <= new_mbuf_capacity(packet) ? rte_pktmbuf_alloc(packet.pool) : nullptr;
  if (fresh != nullptr) fresh->pkt_len = fresh->data_len = static_cast<std::uint16_t>(size);
  return fresh;
}

rte_mbuf* copy_into_one(const rte_mbuf& packet, rte_mempool& pool) {
  rte_mbuf* copy = rte_pktmbuf_alloc(&pool);
  if (copy == nullptr || packet.pkt_len > rte_pktmbuf_tailroom(copy)) {
    rte_pktmbuf_free(copy);
    return nullptr;
  }
  copy->pkt_len = copy->data_len = static_cast<std::uint16_t>(packet.pkt_len);
  copy_out(packet, 0, packet.pkt_len, start_of(*copy));
  return copy;
}

void copy_out(const rte_mbuf& packet, std::uint32_t offset, std::uint32_t size, std::uint8_t* to) {
  const void* from = rte_pktmbuf_read(&packet, offset, size, to);
  if (from != to) std::memcpy(to, from, size);
}

}  // namespace segue::dataplane
