// Which policy holds which binding SID (RFC 9256, section 6). The first to ask for a SID has it,
// until none of its paths names that SID or its active path has another.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_set.h>

#include "control/policy/list_validity.hpp"
#include "control/policy/policy.hpp"
#include "lib/srv6/behavior.hpp"

namespace segue::control {

struct Binding {
  PolicyKey policy;
  Behavior behavior = Behavior::end_b6_encaps;
  bool is_dynamic = false;

  friend bool operator==(const Binding&, const Binding&) = default;
};

class Bindings {
 public:
  using Map = absl::btree_map<Sid, Binding>;

  /// The dynamic SIDs that are not their policy's first choice. The others need no remembering.
  using Displaced = std::map<PolicyKey, Sid>;

  explicit Bindings(const config::Config& config) { reconfigure(config); }

  /// True if each policy must be bound again.
  bool reconfigure(const config::Config& config);

  const Displaced& displaced() const { return displaced_; }

  /// Keeps the SIDs of an earlier process for their policies, until forget_unclaimed().
  void recall(Displaced earlier);
  void forget_unclaimed();

  /// Why the policy cannot have a SID that one of its paths specifies. Nothing if there is no SID.
  InvalidReason why_invalid(const PolicyKey& key, const BindingSid& specified) const;

  /// Why no policy could ever have that SID.
  InvalidReason why_unbindable(const Sid& sid) const;

  /// Whether the SID is kept for dynamic binding SIDs.
  bool is_dynamic_space(const Sid& sid) const {
    return pool_ && pool_->contains(sid.address()) && !reserved_.contains(sid.address());
  }

  /// Why the path cannot have all the SIDs that it specifies.
  InvalidReason why_invalid(const PolicyKey& key, const CandidatePath& path) const;

  /// Gives a policy the SIDs that it should hold now. Returns those whose binding changed.
  std::vector<Sid> rebind(const PolicyKey& key, Policy& policy);

  const Binding* find(const Sid& sid) const;
  const Map& all() const { return held_; }

 private:
  std::optional<Behavior> behavior_of(const BindingSid& specified) const;
  Map choose(const PolicyKey& key, const Policy& policy) const;
  bool is_taken(const Sid& sid, const PolicyKey& key) const;
  Sid free_dynamic_sid(const PolicyKey& key, const Prefix& pool) const;

  std::vector<Prefix> locators_;
  std::optional<Prefix> pool_;
  Behavior usual_behavior_{};
  absl::flat_hash_set<IpAddress> reserved_;
  Map held_;
  Displaced displaced_;
  bool has_recalled_ = false;
};

/// Whether a BindingSid has a value, and is not there for its flags alone.
inline bool names_a_sid(const BindingSid& binding) { return binding.sid.value_or(Sid{}) != Sid{}; }

}  // namespace segue::control
