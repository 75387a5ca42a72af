#include "dataplane/host/frame_queue.hpp"

#include <rte_ring.h>

#include <new>

namespace segue::dataplane {
namespace {

// A frame occupies consecutive ring elements of one cache line each, which are enqueued atomically.
constexpr unsigned line = cache_line;
constexpr unsigned lines = FrameQueue::capacity / line;

unsigned lines_of(const HostFrame& frame) {
  return static_cast<unsigned>(divide_up(offsetof(HostFrame, space) + frame.size, line));
}

}  // namespace

// DPDK 24.11 declares rte_ring_get_memsize_elem() without C linkage, so the size is computed here.
FrameQueue::FrameQueue()
    : ring_(static_cast<rte_ring*>(std::aligned_alloc(line, sizeof(rte_ring) + capacity)),
            &std::free) {
  if (!ring_) throw std::bad_alloc();
  rte_ring_init(ring_.get(), "host", lines, RING_F_SP_ENQ | RING_F_SC_DEQ);
}

bool FrameQueue::push(const HostFrame& frame) {
  return rte_ring_sp_enqueue_bulk_elem(ring_.get(), &frame, line, lines_of(frame), nullptr) != 0;
}

bool FrameQueue::pop(HostFrame& frame) {
  if (rte_ring_sc_dequeue_elem(ring_.get(), &frame, line) != 0) return false;
  rte_ring_sc_dequeue_bulk_elem(ring_.get(), reinterpret_cast<std::byte*>(&frame) + line, line,
                                lines_of(frame) - 1, nullptr);
  return true;
}

}  // namespace segue::dataplane
