#include "dataplane/tables/memory/reclaimer.hpp"

#include <rte_rcu_qsbr.h>

#include <new>
#include <utility>

namespace segue::dataplane {

Reclaimer::Reclaimer(unsigned readers)
    : qsbr_(static_cast<rte_rcu_qsbr*>(std::aligned_alloc(
                cache_line, round_up(rte_rcu_qsbr_get_memsize(readers), cache_line))),
            &std::free) {
  if (!qsbr_) throw std::bad_alloc();
  rte_rcu_qsbr_init(qsbr(), readers);
}

void Reclaimer::collect() {
  if (!open_.runs.empty() || !open_.objects.empty()) {
    waiting_.emplace_back(std::exchange(open_, {})).token = rte_rcu_qsbr_start(qsbr());
  }
  while (!waiting_.empty() && rte_rcu_qsbr_check(qsbr(), waiting_.front().token, false) == 1) {
    for (const Run& run : waiting_.front().runs)
      std::visit([&](auto* pool) { pool->free(run.first, run.size); }, run.pool);
    waiting_.pop_front();
  }
}

}  // namespace segue::dataplane
