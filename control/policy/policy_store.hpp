#pragma once

#include <map>

#include "control/base/work_queue.hpp"
#include "control/policy/policy.hpp"
#include "lib/base/utility.hpp"

namespace segue::control {

/// The policies by key, and the queue of those that must be evaluated again.
class PolicyStore : Pinned {
 public:
  using Map = std::map<PolicyKey, Policy>;

  const Map& all() const { return policies_; }
  void for_each(auto visit) {
    for (auto& [key, policy] : policies_) visit(key, policy);
  }

  Policy& find_or_add(const PolicyKey& key) {
    Policy*& policy = by_key_[key];
    if (policy == nullptr) policy = &policies_[key];
    return *policy;
  }
  void erase(const PolicyKey& key) {
    by_key_.erase(key);
    policies_.erase(key);
  }

  /// Returns null if there is no such policy. The pointer is valid until the policy is removed.
  Policy* find(const PolicyKey& key) { return const_cast<Policy*>(std::as_const(*this).find(key)); }
  const Policy* find(const PolicyKey& key) const {
    Policy* const* policy = by_key_.find(key);
    return policy != nullptr ? *policy : nullptr;
  }
  /// Returns the policy that a constituent names. Null if there is none, or the constituent gets no
  /// traffic.
  const Policy* find(const PolicyKey& parent, const Constituent& constituent) const {
    return constituent.takes_a_share() ? find({parent.endpoint, constituent.color}) : nullptr;
  }

  /// Queues a policy, which must exist, for evaluation.
  void schedule(const PolicyKey& key) { schedule(key, *find(key)); }
  void schedule(const PolicyKey& key, const Policy& policy) {
    queues_[policy.priority()].push(key);
  }

  /// Takes the next policy to evaluate, in order of priority (RFC 9256, section 2.12). A policy
  /// whose priority changed while it waited is returned twice, and may be gone the second time.
  std::optional<PolicyKey> take_scheduled() {
    for (auto& [priority, queue] : queues_) {
      if (!queue.empty()) return queue.pop();
    }
    return std::nullopt;
  }

  std::size_t scheduled() const {
    std::size_t count = 0;
    for (const auto& entry : queues_) count += entry.second.size();
    return count;
  }

 private:
  Map policies_;  ///< In order, for listings.
  ShardedMap<PolicyKey, Policy*> by_key_;
  std::map<std::uint8_t, WorkQueue<PolicyKey>> queues_;  ///< By priority.
};

}  // namespace segue::control
