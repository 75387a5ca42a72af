#pragma once

#include "control/policy/bindings.hpp"
#include "control/policy/options.hpp"
#include "control/policy/policy_store.hpp"
#include "control/policy/probe_sessions.hpp"
#include "control/srdb/sr_database.hpp"

namespace segue::control {

/// Says whether a segment list, a constituent or a candidate path is valid, and if it is not, why
/// (RFC 9256, sections 5 and 7). It has no state of its own.
class Validator : Pinned {
 public:
  Validator(const PolicyStore& store, const PolicyOptions& options, const Underlay& underlay,
            const Bindings& bindings, const ProbeSessions& probe_sessions,
            const srdb::SrDatabase& srdb)
      : store_(store),
        options_(options),
        underlay_(underlay),
        bindings_(bindings),
        probe_sessions_(probe_sessions),
        srdb_(srdb) {}

  InvalidReason why_invalid(const PolicyKey& key, const SegmentList& list) const;
  InvalidReason why_invalid(const PolicyKey& parent, const Constituent& constituent) const;
  /// Why none of the path's segment lists or constituents is valid.
  InvalidReason why_invalid(const PolicyKey& key, const CandidatePath& path) const;
  /// Like the overload above, but also takes shutdown and binding SIDs into account.
  InvalidReason why_invalid(const PolicyKey& key, const Policy& policy,
                            const Candidate& candidate) const;
  /// Why a specified-BSID-only path cannot have its binding SID (RFC 9256, section 6.2.3).
  InvalidReason why_binding_is_invalid(const PolicyKey& key, const Policy& policy,
                                       const CandidatePath& path) const;
  /// Describes a binding SID problem of the active path, or of a path that would otherwise be
  /// active. Empty if there is none.
  std::string binding_alert(const PolicyKey& key, const Policy& policy) const;

  /// Whether the constituent's policy is valid, and within the nesting limit.
  bool is_usable(const PolicyKey& parent, const Constituent& constituent) const;
  /// Whether one of the path's lists is valid, and its reflector has not answered with AdminDown.
  bool has_a_list_in_service(const PolicyKey& key, const CandidatePath& path) const;
  /// Whether a list carries traffic while its path is active. A valid list does, unless it is out
  /// of service and the path has another list that is in service.
  bool is_in_use(const PolicyKey& key, const CandidatePath& path, const SegmentList& list) const;

 private:
  bool is_out_of_service(const PolicyKey& key, const SegmentList& list) const;
  bool leads_to(const PolicyKey& from, Color goal) const;

  const PolicyStore& store_;
  const PolicyOptions& options_;
  const Underlay& underlay_;
  const Bindings& bindings_;
  const ProbeSessions& probe_sessions_;
  const srdb::SrDatabase& srdb_;
};

}  // namespace segue::control
