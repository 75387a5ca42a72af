#pragma once

#include <absl/container/flat_hash_map.h>

#include <span>

#include "control/policy/policy.hpp"

namespace segue::control {

/// The configured settings that apply to policies and their paths, whatever a path's origin.
class PolicyOptions {
 public:
  /// True if any setting has changed, so that apply() must be called for every policy and path.
  bool reconfigure(const config::SrPolicy& global, std::span<const config::Policy> policies);

  /// The `[sr-policy]` section.
  const config::SrPolicy& global() const { return global_; }

  void apply(const PolicyKey& key, Policy& policy) const;
  /// The policy must have its own settings already.
  void apply(const Policy& policy, Candidate& candidate) const;

 private:
  std::uint8_t priority_of(ProtocolOrigin origin) const;

  config::SrPolicy global_;
  absl::flat_hash_map<PolicyKey, config::PolicySettings> by_policy_;  ///< Without the defaults.
};

}  // namespace segue::control
