#include "dataplane/ports/buffer_pool.hpp"

#include <rte_errno.h>
#include <rte_mbuf.h>

#include <algorithm>
#include <atomic>

#include "dataplane/dpdk/version.hpp"
#include "dataplane/tables/objects/list.hpp"
#include "lib/base/format.hpp"

namespace segue::dataplane {

std::size_t PoolShape::footprint(bool on_huge_pages) const {
  // Each buffer has an mbuf, a pool header and padding, and on small pages it may start a new page.
  constexpr std::size_t overhead = 512;
  constexpr std::size_t caches = std::size_t{2} << 20;
  return count * round_up(buffer_size + gap + overhead, on_huge_pages ? cache_line : 4096) + caches;
}

std::uint16_t BufferPool::buffer_size(unsigned frame_room) {
  // NICs round their buffer size down, some to a multiple of 1 KiB.
  const std::size_t size = std::max<std::size_t>(RTE_PKTMBUF_HEADROOM + round_up(frame_room, 1024),
                                                 largest_encapsulation + frame_room);
  return static_cast<std::uint16_t>(std::min<std::size_t>(size + mbuf_padding, UINT16_MAX));
}

BufferPool::BufferPool(rte_mempool* pool) : pool_(pool, &rte_mempool_free) {}

Result<BufferPool> BufferPool::create(const PoolShape& shape) {
  static std::atomic<unsigned> made = 0;
  rte_mempool* pool = rte_pktmbuf_pool_create(fmt::format("packets{}", made++).c_str(), shape.count,
                                              cache_size, shape.gap, shape.buffer_size,
                                              shape.numa_node.value_or(SOCKET_ID_ANY));
  if (pool == nullptr) {
    return fail(
        "cannot allocate {} packet buffers ({} MiB): {}; reserve more huge pages{}, or lower the "
        "ports' descriptors or queues",
        shape.count, shape.footprint(true) >> 20, rte_strerror(rte_errno),
        shape.numa_node ? fmt::format(" on NUMA node {}", *shape.numa_node) : "");
  }
  return BufferPool(pool);
}

unsigned BufferPool::in_use() const { return rte_mempool_in_use_count(pool_.get()); }

}  // namespace segue::dataplane
