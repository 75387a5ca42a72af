// Steering (RFC 9256, section 8.4): a route goes over the policy to its next hop that has its
// highest color, or else along the route to that next hop.
//
// Routes with the same next hop and colors share one Steering, which is one target in the data
// plane. So a policy can come, change or go without any route being touched.
#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <memory>
#include <vector>

#include "control/policy/policy_table.hpp"
#include "lib/stats/drop_reason.hpp"

namespace segue::control {

enum class SteeringId : std::uint64_t {};

struct SteeringKey {
  IpAddress next_hop{};
  std::vector<Color> colors{};       ///< The highest first.
  std::optional<DropReason> drop{};  ///< In place of a next hop.

  friend bool operator==(const SteeringKey&, const SteeringKey&) = default;

  template <typename Hash>
  friend Hash AbslHashValue(Hash hash, const SteeringKey& key) {
    return Hash::combine(std::move(hash), key.next_hop, key.colors);
  }
};

struct Steering : std::enable_shared_from_this<Steering> {
  SteeringId id{};
  SteeringKey key;
  std::optional<Color> color;  ///< Of the policy that it resolves over.
  bool resolves = false;       ///< Over a policy or a route. If not, its routes cannot be best.
  absl::flat_hash_set<Prefix> prefixes;  ///< Those with a route that uses it.
};

class SteeringTable : Pinned {
 public:
  SteeringTable(Underlay& underlay, const PolicyTable& policies)
      : underlay_(underlay), policies_(policies) {}

  /// It lasts as long as it is held, which must not be longer than this table.
  std::shared_ptr<Steering> acquire(const SteeringKey& key);
  const Steering* find(SteeringId id) const;

  void reachability_changed(const IpAddress& address);
  void policy_changed(const PolicyKey& key);

  /// Those that were made or destroyed, or that changed their policy.
  WorkQueue<SteeringId>& changed() { return changed_; }
  std::size_t pending() const { return changed_.size(); }

  /// Those that began or ceased to resolve.
  WorkQueue<SteeringId>& flipped() { return flipped_; }

 private:
  void evaluate(Steering& steering);
  void release(Steering& steering);

  Underlay& underlay_;
  const PolicyTable& policies_;
  absl::flat_hash_map<SteeringKey, Steering*> by_key_;
  absl::flat_hash_map<SteeringId, Steering*> by_id_;
  Dependents<IpAddress, Steering*> by_next_hop_;
  Dependents<PolicyKey, Steering*> by_policy_;
  WorkQueue<SteeringId> changed_;
  WorkQueue<SteeringId> flipped_;
  std::uint64_t last_id_ = 0;
};

}  // namespace segue::control
