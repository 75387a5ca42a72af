#pragma once

#include <bitset>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "control/policy/path_identity.hpp"
#include "lib/config/config.hpp"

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

/// All that a parent asks of a constituent. Both levels count composites above segment lists.
struct Standing {
  static constexpr std::uint8_t too_many = 255;

  std::uint8_t fewest_levels = too_many;  ///< By any of its paths.
  std::uint8_t most_levels = too_many;    ///< By the path that may win.
  std::optional<std::uint32_t> metric{};  ///< Of the active path, and of the configured type.
  ClassSet dropped{};  ///< The classes that the active path drops, for some flows at least.
  ClassSet on_igp{};   ///< Likewise, those that it leaves to the IGP path.

  friend bool operator==(const Standing&, const Standing&) = default;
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
  Standing standing;
  std::vector<Sid> binding_sids;  ///< Those that it holds.
  bool stands_alone = true;       ///< None of its paths depends on another policy.
  bool was_valid = false;         ///< When it was last evaluated.
  std::string alert;              ///< What is amiss with its binding SIDs, if anything.
};

}  // namespace segue::control
