#pragma once

#include <absl/container/flat_hash_map.h>

#include <span>

#include "control/policy/policy.hpp"

namespace segue::control {

/// The configured settings that apply to policies and their paths, whatever a path's origin.
class PolicyOptions {
 public:
  /// Returns true if any setting has changed. apply() must then be called for every policy and
  /// path.
  bool reconfigure(const config::SrPolicy& global, std::span<const config::Policy> policies);

  /// The `[sr-policy]` section.
  const config::SrPolicy& global() const { return global_; }

  void apply(const PolicyKey& key, Policy& policy) const;
  /// The overload above must have been called for the policy first.
  void apply(const Policy& policy, Candidate& candidate) const;

 private:
  std::uint8_t priority_of(ProtocolOrigin origin) const;

  config::SrPolicy global_;
  /// Holds only the policies whose settings differ from the defaults.
  absl::flat_hash_map<PolicyKey, config::PolicySettings> by_policy_;
};

}  // namespace segue::control
