// Deferred freeing of table memory, by RCU.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <deque>
#include <memory>
#include <variant>
#include <vector>

#include "dataplane/tables/memory/buddy_pool.hpp"

struct rte_rcu_qsbr;

namespace segue::dataplane {

/// The defer queue. It frees slots once every lcore has passed a quiescent state, and never blocks.
/// Unlike rte_rcu_qsbr_dq it has no fixed size, and starts one grace period for a whole batch.
class Reclaimer {
 public:
  explicit Reclaimer(unsigned readers);

  rte_rcu_qsbr* qsbr() const { return qsbr_.get(); }

  /// Frees the slots after a grace period. They must already be unreachable for new lookups.
  template <typename Pool>
  void retire(Pool& pool, Slot first, std::uint32_t size = 1) {
    open_.runs.push_back({&pool, first, size});
  }
  void retire(std::shared_ptr<const void> object) { open_.objects.push_back(std::move(object)); }

  /// Starts a grace period for everything retired since the last call, and frees the batches whose
  /// grace periods have ended.
  void collect();

 private:
  struct Run {
    std::variant<SlotPool*, BuddyPool*> pool;
    Slot first;
    std::uint32_t size;
  };
  struct Batch {
    std::uint64_t token = 0;
    std::vector<Run> runs;
    std::vector<std::shared_ptr<const void>> objects;
  };

  std::unique_ptr<rte_rcu_qsbr, decltype(&std::free)> qsbr_;
  Batch open_;
  std::deque<Batch> waiting_;
};

}  // namespace segue::dataplane
