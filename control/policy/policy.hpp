#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "control/policy/path_identity.hpp"
#include "lib/policy/candidate_path.hpp"

namespace segue::control {

struct Candidate {
  PathIdentity identity;
  std::shared_ptr<const CandidatePath> path;
  bool valid = false;
};

/// The step of RFC 9256, section 2.9, that sets two paths apart.
enum class Criterion : std::uint8_t { preference, protocol_origin, originator, discriminator };

struct Comparison {
  bool first_wins;
  Criterion by;
};

Comparison compare(const Candidate& first, const Candidate& second);

/// Says what the winner has, as in "a higher preference".
std::string_view to_string(Criterion criterion);

struct Policy {
  /// The first valid candidate, or null.
  const Candidate* active() const;

  /// With no valid path, the first one that asks for drop-upon-invalid; or null.
  const Candidate* dropping() const;

  /// Whether routes are steered into it.
  bool attracts_traffic() const { return active() != nullptr || dropping() != nullptr; }

  std::vector<Candidate> candidates;  ///< The most preferred first.
  bool has_valid_lists = false;       ///< One of its explicit paths is valid.
  bool can_be_constituent = false;
};

}  // namespace segue::control
