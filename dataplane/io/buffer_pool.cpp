#include "dataplane/io/buffer_pool.hpp"

#include <rte_errno.h>
#include <rte_mbuf.h>

#include <algorithm>

#include "dataplane/tables/list.hpp"
#include "lib/base/format.hpp"

namespace segue::dataplane {
namespace {

std::uint16_t buffer_size(unsigned frame_room) {
  // NICs round their buffer size down, to as much as a kibibyte.
  return static_cast<std::uint16_t>(
      std::min<std::size_t>(std::max<std::size_t>(RTE_PKTMBUF_HEADROOM + round_up(frame_room, 1024),
                                                  largest_encapsulation + frame_room),
                            UINT16_MAX));
}

}  // namespace

BufferPool::BufferPool(rte_mempool* pool) : pool_(pool, &rte_mempool_free) {}

Result<BufferPool> BufferPool::create(const std::string& name, unsigned count, unsigned frame_room,
                                      int numa_node) {
  rte_mempool* pool = rte_pktmbuf_pool_create(name.c_str(), count, cache_size, 0,
                                              buffer_size(frame_room), numa_node);
  if (pool == nullptr) {
    return fail(
        "cannot allocate {} packet buffers ({} MiB): {}; reserve more huge pages on the "
        "port's NUMA node, or lower its descriptors or queues",
        count, footprint(count, frame_room) >> 20, rte_strerror(rte_errno));
  }
  return BufferPool(pool);
}

std::size_t BufferPool::footprint(unsigned count, unsigned frame_room) {
  // Each has an mbuf, a pool header and padding, and on small pages it may start a new page.
  constexpr std::size_t overhead = 512;
  constexpr std::size_t caches = std::size_t{2} << 20;
  return count * round_up(buffer_size(frame_room) + overhead, 4096) + caches;
}

}  // namespace segue::dataplane
