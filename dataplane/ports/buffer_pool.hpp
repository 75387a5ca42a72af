// An owning wrapper for a DPDK mbuf pool.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "lib/base/result.hpp"

struct rte_mempool;

namespace segue::dataplane {

struct PoolShape {
  /// Returns an upper bound on the bytes that such a pool takes.
  std::size_t footprint(bool on_huge_pages) const;

  unsigned count = 0;
  std::uint16_t buffer_size = 0;
  std::optional<int> numa_node{};
  std::uint16_t gap = 0;  ///< Unused octets between each mbuf and its buffer.
};

class BufferPool {
 public:
  /// The size of each lcore's mempool cache.
  static constexpr unsigned cache_size = 512;

  /// When another core writes a frame, its hardware prefetcher also takes the cache lines just
  /// before the frame. This gap keeps the mbuf out of its reach.
  static constexpr std::uint16_t gap_for_shared_buffers = 512;

  /// Returns the size of a buffer that holds a whole frame and the largest encapsulation.
  static std::uint16_t buffer_size(unsigned frame_room);

  static Result<BufferPool> create(const PoolShape& shape);

  rte_mempool* get() const { return pool_.get(); }
  unsigned in_use() const;

 private:
  explicit BufferPool(rte_mempool* pool);

  std::unique_ptr<rte_mempool, void (*)(rte_mempool*)> pool_;
};

}  // namespace segue::dataplane
