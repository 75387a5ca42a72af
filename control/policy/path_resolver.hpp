#pragma once

#include "control/policy/local_expander.hpp"

namespace segue::control {

/// Turns a candidate path as its source stated it into the segment lists that are installed. It
/// takes a dynamic path's list from the SR database, resolves and verifies explicit segments there,
/// and expands local SIDs. Most paths need none of that, and are installed as they were stated.
class PathResolver : Pinned {
 public:
  PathResolver(const PolicyOptions& options, const Validator& validator,
               const LocalExpander& expander, const ProbeSessions& probe_sessions,
               PolicyDependencies& dependencies, srdb::SrDatabase& srdb)
      : options_(options),
        validator_(validator),
        expander_(expander),
        probe_sessions_(probe_sessions),
        dependencies_(dependencies),
        srdb_(srdb) {}

  /// Resolves a new candidate, and registers what it depends on. `replaced` is the path that the
  /// candidate replaces, or null.
  void add(const PolicyKey& key, const Policy& policy, Candidate& candidate,
           const CandidatePath* replaced);
  void remove(const PolicyKey& key, const Candidate& candidate);

  /// Resolves the candidate again, because something that it depends on may have changed.
  void refresh(const PolicyKey& key, Candidate& candidate);

 private:
  bool needs_topology(const CandidatePath& path) const;
  CandidatePath resolve(const PolicyKey& key, const Candidate& candidate,
                        const CandidatePath* before) const;
  bool still_works(const PolicyKey& key, const Candidate& candidate) const;

  const PolicyOptions& options_;
  const Validator& validator_;
  const LocalExpander& expander_;
  const ProbeSessions& probe_sessions_;
  PolicyDependencies& dependencies_;
  srdb::SrDatabase& srdb_;
};

}  // namespace segue::control
