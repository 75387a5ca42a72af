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

/// What holds for a policy whatever the source of its paths.
struct PolicySettings {
  std::optional<std::uint8_t> priority{};
  bool shutdown = false;
  bool specified_bsid_only = false;

  friend bool operator==(const PolicySettings&, const PolicySettings&) = default;
};

struct Policy {
  PolicyKey key;
  std::vector<Path> paths{};
  std::vector<RouterId> route_targets{};  ///< In an announcement: the headends that it is for.
  PolicySettings settings{};
};

/// Whether, and for which prefixes, BGP routes are steered by a color.
struct ColorSettings {
  bool bgp_steering = true;
  std::vector<Prefix> prefixes{};  ///< Empty for all.

  friend bool operator==(const ColorSettings&, const ColorSettings&) = default;
};

struct SrPolicy {
  std::uint8_t configuration_priority = 30;
  std::uint8_t bgp_priority = 20;
  bool keep_installed = false;
  bool specified_bsid_only = false;
  bool bgp_steering = true;  ///< For the colors that have no settings.
  std::uint8_t metric = Metric::igp;
  std::uint8_t max_depth = 1;  ///< Composites in a row. At 1, they do not nest.
  std::map<Color, ColorSettings> colors{};
  bool checks_last_segment = false;

  friend bool operator==(const SrPolicy&, const SrPolicy&) = default;
};

/// The path of each policy that is made for routes of a color.
struct Template {
  CandidatePath path{};
  std::vector<Prefix> endpoints{};  ///< Empty for all.
};

struct OnDemand {
  static constexpr std::uint32_t discriminator = 0;

  std::map<Color, Template> templates{};
  std::uint32_t max_policies = 100'000;
  std::chrono::seconds linger{60};
};

/// Which policies have their lists probed, and how. An empty filter matches all.
struct LivenessRule {
  std::vector<Color> colors{};
  std::vector<Prefix> endpoints{};
  Probing probing{};  ///< Its destination is :: unless one was given.

  friend bool operator==(const LivenessRule&, const LivenessRule&) = default;
};

/// RFC 9256, section 9.2.
struct LinkProtection {
  InterfaceId interface{};
  PolicyKey policy;
};

}  // namespace segue::config
