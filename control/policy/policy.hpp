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
  bool is_disabled = false;  ///< It is shut down by itself.
  bool shutdown = false;     ///< By itself, or with its policy.
  bool is_kept = false;      ///< It is installed, and such a path is to win ties.
  bool valid = false;
  bool is_out_of_service = false;  ///< It is valid only by lists whose reflectors say AdminDown.
  bool uses_topology = false;      ///< Its lists come from the topology, or are checked there.
  /// If the headend has worked `path` out: what its source said, and what is to take its place once
  /// that has been probed.
  std::shared_ptr<const CandidatePath> stated{};
  std::shared_ptr<const CandidatePath> next{};
};

/// The step of RFC 9256, section 2.9, that sets two paths apart.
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

/// Says what the winner has, as in "a higher preference".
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

/// What a policy's parents and its routes need to know of it. The parents are evaluated again only
/// when this changes.
struct PolicySummary {
  NestingDepth depth{};
  std::optional<std::uint32_t> metric{};  ///< The active path's metric of the configured type.
  ClassSet dropped{};  ///< The classes that the active path drops, for some flows at least.
  ClassSet on_igp{};   ///< The classes that it leaves to the IGP path, for some flows at least.

  friend bool operator==(const PolicySummary&, const PolicySummary&) = default;
};

struct Policy {
  /// The first valid candidate that is in service, or else the first valid one; or null.
  const Candidate* active() const;

  /// With no valid path, the first one that asks for drop-upon-invalid; or null.
  const Candidate* dropping() const;

  /// Whichever of those two there is.
  const Candidate* leading() const;

  /// Whether routes are steered into it.
  bool attracts_traffic() const { return leading() != nullptr; }

  /// RFC 9256, section 2.12.
  std::uint8_t priority() const;

  std::vector<Candidate> candidates;  ///< The most preferred first.
  config::PolicySettings settings;
  PolicySummary summary;
  std::vector<Sid> binding_sids;  ///< Those that it holds.
  bool stands_alone = true;       ///< None of its paths depends on another policy.
  bool was_valid = false;         ///< When it was last evaluated.
  std::string alert;              ///< What is amiss with its binding SIDs, if anything.
};

}  // namespace segue::control
