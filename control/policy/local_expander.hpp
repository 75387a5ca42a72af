// Rewrites the segment lists that start with one of the headend's own SIDs or with a binding SID
// (RFC 9256, sections 5.1 and 8.3).
//
// A binding SID is replaced by its policy's lists only if that policy has no path that depends on
// another policy. That condition, and whether a SID counts as a binding SID, are decided by what
// the paths say and never by which paths are valid. So two policies that name each other's binding
// SIDs cannot keep changing each other's state.
#pragma once

#include "control/policy/dependencies.hpp"
#include "control/policy/local_segments.hpp"
#include "control/policy/validator.hpp"

namespace segue::control {

class LocalExpander : Pinned {
 public:
  LocalExpander(const PolicyStore& store, const Validator& validator, const LocalSids& local_sids,
                const Bindings& bindings, PolicyDependencies& dependencies)
      : store_(store),
        validator_(validator),
        local_sids_(local_sids),
        bindings_(bindings),
        dependencies_(dependencies) {}

  /// Whether one of the path's explicit lists starts with a local SID or a binding SID.
  bool applies_to(const CandidatePath& path) const;

  /// Returns the lists as they will be installed. Leading local SIDs are applied and removed, and a
  /// list that starts with a binding SID becomes one list for each list of that SID's policy.
  std::vector<SegmentList> expand(std::vector<SegmentList> lists) const;

  /// Sets Policy::is_independent, and schedules the policies whose lists start with one of this
  /// policy's binding SIDs.
  void propagate(const PolicyKey& key, Policy& policy);

 private:
  bool is_binding_sid(const Sid& sid) const;
  BoundList expand(SegmentList list) const;
  void find_replacements(BoundList& bound, const std::optional<PolicyKey>& key) const;

  const PolicyStore& store_;
  const Validator& validator_;
  const LocalSids& local_sids_;
  const Bindings& bindings_;
  PolicyDependencies& dependencies_;
};

}  // namespace segue::control
