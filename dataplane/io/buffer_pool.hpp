#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "lib/base/result.hpp"

struct rte_mempool;

namespace segue::dataplane {

/// Mbufs that hold a whole frame, with room left for the largest encapsulation.
class BufferPool {
 public:
  /// What each lcore keeps for itself. A pool must be larger by half as much again for each.
  static constexpr unsigned cache_size = 512;

  static Result<BufferPool> create(const std::string& name, unsigned count, unsigned frame_room,
                                   int numa_node);

  /// The memory that create() takes, at most.
  static std::size_t footprint(unsigned count, unsigned frame_room);

  rte_mempool* get() const { return pool_.get(); }

 private:
  explicit BufferPool(rte_mempool* pool);

  std::unique_ptr<rte_mempool, void (*)(rte_mempool*)> pool_;
};

}  // namespace segue::dataplane
