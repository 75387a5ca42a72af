#pragma once

#include <absl/container/btree_map.h>

#include <map>

#include "control/base/work_queue.hpp"
#include "control/policy/policy.hpp"

namespace segue::control {

/// The policies by key, and the queue of those that must be evaluated again.
class PolicyStore {
 public:
  using Map = absl::btree_map<PolicyKey, Policy>;

  Map& all() { return policies_; }
  const Map& all() const { return policies_; }

  /// Returns null if there is no such policy. The pointer is valid until a policy is added or
  /// removed.
  const Policy* find(const PolicyKey& key) const {
    const auto entry = policies_.find(key);
    return entry != policies_.end() ? &entry->second : nullptr;
  }
  /// Returns the policy that a constituent names. Null if there is none, or the constituent gets no
  /// traffic.
  const Policy* find(const PolicyKey& parent, const Constituent& constituent) const {
    return constituent.takes_a_share() ? find({parent.endpoint, constituent.color}) : nullptr;
  }

  /// Queues a policy, which must exist, for evaluation.
  void schedule(const PolicyKey& key) { schedule(key, policies_.at(key)); }
  void schedule(const PolicyKey& key, const Policy& policy) {
    queues_[policy.priority()].push(key);
  }

  /// Takes the next policy to evaluate, in order of priority (RFC 9256, section 2.12). A policy
  /// whose priority changed while it waited is returned twice, and may be gone the second time.
  std::optional<PolicyKey> take_scheduled() {
    if (queues_.empty()) return std::nullopt;
    const auto first = queues_.begin();
    const std::optional<PolicyKey> key = first->second.pop();
    if (first->second.empty()) queues_.erase(first);
    return key;
  }

  std::size_t scheduled() const {
    std::size_t count = 0;
    for (const auto& entry : queues_) count += entry.second.size();
    return count;
  }

 private:
  Map policies_;
  std::map<std::uint8_t, WorkQueue<PolicyKey>> queues_;  ///< By priority. No queue is empty.
};

}  // namespace segue::control
