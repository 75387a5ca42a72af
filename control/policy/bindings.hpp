// Assigns binding SIDs to policies (RFC 9256, section 6). The first policy to ask for a SID gets
// it. The policy keeps the SID until none of its paths specifies it, or its active path gets
// another.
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

  /// The dynamic SIDs that differ from the hash of their policy's key, as after a collision. Only
  /// these must be saved across a restart.
  using Displaced = std::map<PolicyKey, Sid>;

  explicit Bindings(const config::Config& config) { reconfigure(config); }

  /// Returns true if rebind() must be called for every policy.
  bool reconfigure(const config::Config& config);

  const Displaced& displaced() const { return displaced_; }

  /// Reserves the SIDs that an earlier process saved for their policies, until forget_unclaimed().
  void recall(Displaced earlier);
  void forget_unclaimed();

  /// Why the policy cannot have a SID that one of its paths specifies. Returns nullopt if it can,
  /// or if `specified` has no SID.
  InvalidReason why_invalid(const PolicyKey& key, const BindingSid& specified) const;

  /// Why no policy can have this SID under the present configuration.
  InvalidReason why_unbindable(const Sid& sid) const;

  /// Whether the SID is in the pool for dynamic binding SIDs.
  bool is_dynamic_space(const Sid& sid) const {
    return pool_ && pool_->contains(sid.address()) && !reserved_.contains(sid.address());
  }

  /// Why the path cannot have all the SIDs that it specifies.
  InvalidReason why_invalid(const PolicyKey& key, const CandidatePath& path) const;

  /// Updates the policy's binding SIDs. Returns the SIDs that were bound, changed or released.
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
  Behavior default_behavior_{};
  absl::flat_hash_set<IpAddress> reserved_;
  Map held_;
  Displaced displaced_;
  bool has_recalled_ = false;
};

/// Whether a BindingSid has a SID. A path may also carry one only for its flags.
inline bool names_a_sid(const BindingSid& binding) { return binding.sid.value_or(Sid{}) != Sid{}; }

}  // namespace segue::control
