// The SR Policy module (RFC 9256): it holds the candidate paths from all sources, finds out which
// are valid, and selects each policy's active one.
//
// A policy's state is a function of today's paths and reachability, never of the order in which
// they came. It is found in three steps, each of which asks other policies only for an earlier one,
// so that composites that name each other cannot loop:
//
//  1. whether it has a valid explicit path;
//  2. whether it can be a constituent: that path is sure to be active, because no composite path
//     above it has a constituent that passes step 1;
//  3. which composite paths are valid: those with a constituent that passes step 2.
#pragma once

#include <absl/container/btree_map.h>

#include "control/policy/policy.hpp"
#include "control/policy/validity.hpp"
#include "lib/base/dependents.hpp"

namespace segue::control {

class PolicyTable : Pinned {
 public:
  using Map = absl::btree_map<PolicyKey, Policy>;

  explicit PolicyTable(Underlay& underlay) : underlay_(underlay) {}

  /// A source has one path for each discriminator, so this replaces any that it had.
  void set_path(const PolicyKey& key, const PathIdentity& identity,
                std::shared_ptr<const CandidatePath> path);
  void remove_path(const PolicyKey& key, ProtocolOrigin origin, std::uint32_t discriminator);

  void reachability_changed(const IpAddress& address);

  /// Evaluates the policies that the calls above have touched, and puts them in changed().
  void work(Budget& budget);

  WorkQueue<PolicyKey>& changed() { return changed_; }
  std::size_t pending() const { return unsettled_.size() + changed_.size(); }

  /// Null if it has no path. The pointer lasts until the next change.
  const Policy* find(const PolicyKey& key) const;
  const Map& all() const { return policies_; }

  Flaw find_flaw(const SegmentList& list) const { return control::find_flaw(list, underlay_); }
  Flaw find_flaw(const PolicyKey& parent, const Constituent& constituent) const;
  Flaw find_flaw(const PolicyKey& key, const CandidatePath& path) const;

  /// The greatest among the path's valid lists (draft-ietf-idr-sr-policy-metric, section 4).
  std::optional<std::uint32_t> metric(const CandidatePath& path, std::uint8_t type) const;

 private:
  void evaluate(const PolicyKey& key);
  bool has_valid_list(const CandidatePath& path) const;
  bool has_constituent_that(bool Policy::* passes, const PolicyKey& parent,
                            const CandidatePath& path) const;
  void link(const PolicyKey& key, const CandidatePath& path);
  void unlink(const PolicyKey& key, const CandidatePath& path);
  bool erase_candidate(const PolicyKey& key, Policy& policy, ProtocolOrigin origin,
                       std::uint32_t discriminator);

  Underlay& underlay_;
  Map policies_;
  Dependents<IpAddress, PolicyKey> sid_users_;
  Dependents<PolicyKey, Color> parents_;
  WorkQueue<PolicyKey> unsettled_;
  WorkQueue<PolicyKey> changed_;
};

}  // namespace segue::control
