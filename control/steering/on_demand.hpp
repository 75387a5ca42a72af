// On-demand next hop (RFC 9256, section 8.5). Creates a policy from a template for each color and
// next hop that a route has, and for the constituents of such a policy. It reads no clock.
#pragma once

#include "control/steering/next_hop_table.hpp"

namespace segue::control {

class OnDemand : Pinned {
 public:
  using Time = std::chrono::steady_clock::time_point;

  /// The settings must outlive this object.
  OnDemand(const config::OnDemand& settings, PolicyTable& policies, NextHopTable& next_hops)
      : settings_(settings), policies_(policies), next_hops_(next_hops) {}

  /// Applies a change to the settings.
  void reconfigure();

  /// Advances the time, and queues the unused policies whose linger time has expired. Returns true
  /// if work() has something to do.
  bool tick(Time now);

  void work(Budget& budget);
  std::size_t pending() const { return next_hops_.demand_changed().size(); }

  std::size_t made() const { return made_.size(); }
  std::size_t refused() const { return refused_.size(); }

  /// The policies that have just been refused because of `sr-policy.max-on-demand`.
  WorkQueue<PolicyKey>& alerted() { return alerted_; }

 private:
  struct Made {
    std::shared_ptr<const CandidatePath> path{};
    bool has_routes = false;
    Time kept_until{};
  };

  const CandidatePath* template_for(const PolicyKey& key) const;
  bool has_room_for(const PolicyKey& key, const CandidatePath& path) const;
  void consider(const PolicyKey& key);
  void put(const PolicyKey& key, const CandidatePath* path);

  const config::OnDemand& settings_;
  PolicyTable& policies_;
  NextHopTable& next_hops_;
  absl::flat_hash_map<PolicyKey, Made> made_;
  Dependents<PolicyKey, Color> parents_;
  std::multimap<Time, PolicyKey> lingering_;
  absl::btree_set<PolicyKey> refused_;
  WorkQueue<PolicyKey> alerted_;
  Time now_{};
};

}  // namespace segue::control
