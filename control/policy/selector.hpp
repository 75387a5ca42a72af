// Selection of a policy's active and backup paths (RFC 9256, sections 2.9 and 9.3).
//
// Composite paths may name each other's policies in a cycle. The outcome still must not depend on
// the order in which the paths arrived, so validity is found in three steps. Each step reads from
// the constituents only the result of an earlier step, or a depth that grows from child to parent
// and stops at the nesting limit:
//
//  1. The policy's least depth, over all its paths. A composite path may be valid if the least
//     depth of one of its constituents is below the limit.
//  2. The policy's greatest depth, over the constituents of the most preferred path that may be
//     valid. In a cycle, this depth grows until it reaches the limit.
//  3. A composite path is valid if the greatest depth of one of its constituents is below
//     the limit.
#pragma once

#include "control/policy/dependencies.hpp"
#include "control/policy/validator.hpp"

namespace segue::control {

class Selector : Pinned {
 public:
  Selector(const PolicyStore& store, const PolicyOptions& options, const Validator& validator,
           const PolicyDependencies& dependencies, const ProbeSessions& probe_sessions)
      : store_(store),
        options_(options),
        validator_(validator),
        dependencies_(dependencies),
        probe_sessions_(probe_sessions) {}

  /// Marks each of the policy's candidates as valid or not, which decides Policy::active(). Returns
  /// the policy's new summary.
  PolicySummary select(const PolicyKey& key, Policy& policy) const;

  /// Lets the active path win ties from now on, for `sr-policy.keep-installed`. Returns true if
  /// that changed the order of the candidates, so that the policy must be evaluated again.
  static bool keep_active_path(Policy& policy);

  /// Returns the path that is installed as the active path's backup for fast reroute (FRR), or
  /// null.
  const Candidate* backup(const PolicyKey& key, const Policy& policy) const;

  /// The greatest metric of that type among the path's lists in use, or among its valid
  /// constituents (draft-ietf-idr-sr-policy-metric, section 4).
  std::optional<std::uint32_t> metric(const PolicyKey& key, const CandidatePath& path,
                                      std::uint8_t type) const;

 private:
  NestingDepth depth_of(const PolicyKey& key, const CandidatePath& path) const;
  void find_unsteered_classes(const PolicyKey& key, const CandidatePath& path,
                              PolicySummary& summary) const;

  const PolicyStore& store_;
  const PolicyOptions& options_;
  const Validator& validator_;
  const PolicyDependencies& dependencies_;
  const ProbeSessions& probe_sessions_;
};

}  // namespace segue::control
