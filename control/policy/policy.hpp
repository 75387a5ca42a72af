// An SR Policy and its candidate paths (RFC 9256, section 2).
#pragma once

#include <bitset>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "control/policy/path_identity.hpp"
#include "lib/config/policies.hpp"

namespace segue::config {
struct Config;
}

namespace segue::control {

struct Candidate {
  PathIdentity identity;
  std::shared_ptr<const CandidatePath> path;
  std::uint8_t origin_priority = 0;
  bool is_disabled = false;  ///< The path itself is shut down.
  bool shutdown = false;     ///< The path or its policy is shut down.
  bool wins_ties = false;    ///< The path is installed, and `sr-policy.keep-installed` is set.
  bool valid = false;
  /// The path is valid, but the reflectors of all its valid lists answer with AdminDown.
  bool is_out_of_service = false;
  bool uses_topology = false;  ///< The lists are computed or verified by the SR database.
  /// The path as its source stated it. Null unless the PathResolver derives `path` from it.
  std::shared_ptr<const CandidatePath> stated{};
  /// The path that will replace `path` once its first probes are answered, or null.
  std::shared_ptr<const CandidatePath> next{};
};

/// The step of RFC 9256, section 2.9, that decides between two paths.
enum class Criterion : std::uint8_t {
  preference,
  protocol_origin,
  installed,
  originator,
  discriminator
};

struct Comparison {
  bool first_wins;
  Criterion by;
};

Comparison compare(const Candidate& first, const Candidate& second);
inline bool precedes(const Candidate& a, const Candidate& b) { return compare(a, b).first_wins; }

/// Describes the winner's advantage, as in "a higher preference".
std::string_view to_string(Criterion criterion);

using ClassSet = std::bitset<forwarding_classes>;

/// How many composite paths lie between a policy and its segment lists: 0 for a policy that has
/// segment lists of its own. selector.hpp explains why there are two counts.
struct NestingDepth {
  static constexpr std::uint8_t invalid = 255;

  std::uint8_t least = invalid;  ///< Over all the policy's paths.
  std::uint8_t most = invalid;   ///< Over the constituents of the path that may become active.

  friend bool operator==(const NestingDepth&, const NestingDepth&) = default;
};

/// What a policy's parents and its routes need to know about the policy. The parents are evaluated
/// again only when this changes.
struct PolicySummary {
  NestingDepth depth{};
  std::optional<std::uint32_t> metric{};  ///< The active path's metric of the configured type.
  ClassSet dropped{};  ///< The classes that the active path drops, for some flows at least.
  ClassSet on_igp{};   ///< The classes that it leaves to the IGP path, for some flows at least.

  friend bool operator==(const PolicySummary&, const PolicySummary&) = default;
};

struct Policy {
  /// Returns the first valid candidate that is in service, or else the first valid candidate, or
  /// null.
  const Candidate* active() const;

  /// If no candidate is valid, returns the first that asks for drop-upon-invalid. Otherwise null.
  const Candidate* dropping() const;

  /// Returns active(), or else dropping(): the candidate that decides what happens to the traffic.
  const Candidate* leading() const;

  /// Whether routes are steered into the policy.
  bool attracts_traffic() const { return leading() != nullptr; }

  /// The order of recomputation, lowest value first (RFC 9256, section 2.12).
  std::uint8_t priority() const;

  std::vector<Candidate> candidates;  ///< The most preferred first.
  config::PolicySettings settings;
  PolicySummary summary;
  std::vector<Sid> binding_sids;  ///< The binding SIDs that the policy holds now.
  bool is_independent = true;     ///< None of the paths depends on another policy.
  bool was_valid = false;         ///< The policy was valid when it was last evaluated.
  std::string alert;              ///< Describes a binding SID problem. Empty if there is none.
};

}  // namespace segue::control
