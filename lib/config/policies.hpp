// The sections on SR Policies: their paths, templates, probes and link protection.
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <vector>

#include "lib/policy/candidate_path.hpp"
#include "lib/policy/liveness.hpp"

namespace segue::config {

struct Path {
  std::uint32_t discriminator = 0;
  CandidatePath content;
  bool shutdown = false;

  friend bool operator==(const Path&, const Path&) = default;
};

/// Settings that apply to a policy regardless of where its candidate paths come from.
struct PolicySettings {
  std::optional<std::uint8_t> priority{};
  bool shutdown = false;
  bool specified_bsid_only = false;

  friend bool operator==(const PolicySettings&, const PolicySettings&) = default;
};

struct Policy {
  PolicyKey key;
  std::vector<Path> paths{};
  /// In an announcer's file: the headends that the policy is for.
  std::vector<RouterId> route_targets{};
  PolicySettings settings{};
};

/// Whether BGP routes with a color are steered, and for which prefixes.
struct ColorSettings {
  bool bgp_steering = true;
  std::vector<Prefix> prefixes{};  ///< Empty to steer all prefixes.

  friend bool operator==(const ColorSettings&, const ColorSettings&) = default;
};

struct SrPolicy {
  std::uint8_t configuration_priority = 30;
  std::uint8_t bgp_priority = 20;
  bool keep_installed = false;  ///< The active path wins over an otherwise equal path.
  bool specified_bsid_only = false;
  bool bgp_steering = true;  ///< Applies to colors that have no entry in `colors`.
  std::uint8_t metric = Metric::igp;
  std::uint8_t max_depth = 1;  ///< How deeply composite paths may nest. 1 means no nesting.
  std::map<Color, ColorSettings> colors{};
  bool checks_last_segment = false;

  friend bool operator==(const SrPolicy&, const SrPolicy&) = default;
};

/// The candidate path given to each on-demand policy of one color.
struct Template {
  CandidatePath path{};
  std::vector<Prefix> endpoints{};  ///< Empty to allow all endpoints.
};

struct OnDemand {
  static constexpr std::uint32_t discriminator = 0;

  std::map<Color, Template> templates{};
  std::uint32_t max_policies = 100'000;
  std::chrono::seconds linger{60};  ///< How long a policy is kept after its last route has gone.
};

/// Selects policies whose segment lists are probed, and says how. An empty filter matches all.
struct LivenessRule {
  std::vector<Color> colors{};
  std::vector<Prefix> endpoints{};
  Probing probing{};  ///< The destination is :: unless a reflector address was configured.

  friend bool operator==(const LivenessRule&, const LivenessRule&) = default;
};

/// A policy that protects a local link, for FRR (RFC 9256, section 9.2).
struct LinkProtection {
  InterfaceId interface{};
  PolicyKey policy;
};

}  // namespace segue::config
