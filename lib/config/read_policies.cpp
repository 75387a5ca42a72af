#include <algorithm>
#include <set>

#include "lib/base/format.hpp"
#include "lib/config/readers.hpp"
#include "lib/config/values.hpp"

namespace segue::config {
namespace {

constexpr unsigned max_route_targets = 1024;
constexpr unsigned max_color_prefixes = 1024;
constexpr unsigned max_metrics = 16;

Result<Segment> parse_segment(const Value& value) {
  return parse::sid(value).map([](const Sid& sid) { return Segment{.sid = sid}; });
}

/// The behavior and the structure travel together.
std::optional<SidStructure> read_structure(Section& section) {
  SidStructure structure;
  const bool has_lengths = section.optional("structure", structure, parse::sid_structure);
  if (has_lengths) structure.behavior = opaque_behavior;
  const bool has_behavior = section.optional("behavior", structure.behavior, parse::behavior_code);
  return has_lengths || has_behavior ? std::optional(structure) : std::nullopt;
}

Segment read_segment(Section& section) {
  Segment segment;
  section.required("sid", segment.sid, parse::sid);
  section.optional("verify", segment.verify, parse::boolean);
  segment.structure = read_structure(section);
  return segment;
}

void read_metrics(Section& section, std::vector<Metric>& metrics) {
  for (const std::string_view key : section.keys()) {
    Metric metric;
    section.optional(key, metric.value, parse::u32);
    const auto type = parse::metric_type(key);
    metric.type = type.value_or(0);
    if (!type) {
      section.complain(
          key, fmt::format("no such metric; use 0 to 255, or {}", fmt::join(Metric::names, ", ")));
    } else if (std::ranges::count(metrics, metric.type, &Metric::type) != 0) {
      section.complain(key, "this type is given twice; remove one");
    }
    metrics.push_back(metric);
  }
  std::ranges::sort(metrics, {}, &Metric::type);
}

SegmentList read_segment_list(Section& section) {
  SegmentList list;
  section.optional("weight", list.weight, parse::weight);
  section.list("segments", list.segments, parse_segment, read_segment);
  if (!section.has("segments")) section.complain("segments", "this key is missing; add it");
  section.limit("segments", list.segments.size(), max_segments);
  section.table("metrics", [&](Section& metrics) { read_metrics(metrics, list.metrics); });
  section.limit("metrics", list.metrics.size(), max_metrics);
  return list;
}

Constituent read_constituent(Section& section) {
  Constituent constituent;
  section.required("color", constituent.color, parse::color);
  section.optional("weight", constituent.weight, parse::weight);
  section.optional("forwarding-class", constituent.forwarding_class, parse::forwarding_class);
  section.optional("drop-if-invalid", constituent.drop_if_invalid, parse::boolean);
  if (constituent.drop_if_invalid && !section.has("forwarding-class")) {
    section.complain("drop-if-invalid",
                     "it applies to a class; add forwarding-class, or remove it");
  }
  return constituent;
}

void read_binding_sids(Section& section, std::vector<BindingSid>& bindings) {
  constexpr unsigned most = 8;
  section.list(
      "binding-sids", bindings,
      [](const Value& value) {
        return parse::sid(value).map([](Sid sid) { return BindingSid{sid}; });
      },
      [](Section& inner) {
        BindingSid binding;
        inner.optional("sid", binding.sid, parse::sid);
        binding.structure = read_structure(inner);
        return binding;
      });
  section.limit("binding-sids", bindings.size(), most);

  // On the wire these flags are a binding SID's, which need have no value.
  BindingSid flags;
  section.optional("drop-upon-invalid", flags.drop_upon_invalid, parse::boolean);
  section.optional("specified-bsid-only", flags.specified_only, parse::boolean);
  if (bindings.empty() && flags != BindingSid{}) bindings.emplace_back();
  for (BindingSid& each : bindings) {
    each.drop_upon_invalid = flags.drop_upon_invalid;
    each.specified_only = flags.specified_only;
  }
}

/// What BGP has no way to say.
void read_default_action(Section& section, CandidatePath& path) {
  static constexpr std::array<std::string_view, 2> actions{"igp", "drop"};
  section.optional("default-action", path.drops_by_default, parse::one_of<bool>(actions));
  Constituent fallback{.is_default = true};
  const bool has_color = section.optional("default-color", fallback.color, parse::color);
  if (path.kind() == PathKind::per_flow) {
    if (has_color) path.constituents.push_back(fallback);
    return;
  }
  for (const std::string_view key : {"default-action", "default-color"}) {
    if (section.has(key) && section.is_sound()) {
      section.complain(key, "it applies to constituents with a forwarding-class; remove it");
    }
  }
}

Path read_path(Section& section, const Policy& policy, Role role) {
  Path path{static_cast<std::uint32_t>(policy.paths.size() + 1), {}};
  CandidatePath& content = path.content;
  section.optional("discriminator", path.discriminator, parse::u32);
  section.optional("preference", content.preference, parse::u32);
  section.optional("name", content.name, parse::name);
  content.priority = policy.settings.priority.value_or(content.priority);
  read_binding_sids(section, content.binding_sids);
  section.tables("segment-lists",
                 [&](Section& list) { content.segment_lists.push_back(read_segment_list(list)); });
  section.tables("constituents",
                 [&](Section& each) { content.constituents.push_back(read_constituent(each)); });
  section.limit("segment-lists", content.segment_lists.size(), max_branches);
  section.limit("constituents", content.constituents.size(), max_branches);
  if (role == Role::headend) {
    section.optional("shutdown", path.shutdown, parse::boolean);
    read_default_action(section, content);
  }
  if (!section.is_sound()) return path;

  if (const auto composed = check_composition(content, policy.key.color, role == Role::headend);
      !composed) {
    section.complain(content.is_composite() ? "constituents" : "segment-lists", composed.error());
  }
  return path;
}

Policy read_policy(Section& section, Role role) {
  Policy policy;
  std::string name;
  section.required("color", policy.key.color, parse::color);
  section.required("endpoint", policy.key.endpoint, parse::address);
  section.optional("name", name, parse::name);
  section.optional("priority", policy.settings.priority, parse::octet);
  if (role == Role::announcer) {
    section.list("route-targets", policy.route_targets, parse::router_id);
    section.limit("route-targets", policy.route_targets.size(), max_route_targets);
  } else {
    section.optional("shutdown", policy.settings.shutdown, parse::boolean);
    section.optional("specified-bsid-only", policy.settings.specified_bsid_only, parse::boolean);
  }
  std::set<std::uint32_t> discriminators;
  section.tables("candidate-path", [&](Section& inner) {
    Path path = read_path(inner, policy, role);
    if (!discriminators.insert(path.discriminator).second) {
      inner.complain(
          "discriminator",
          fmt::format("another path of this policy has {}; give each its own", path.discriminator));
    }
    path.content.policy_name = name;
    policy.paths.push_back(std::move(path));
  });
  // Settings alone are for paths that come by BGP.
  const bool has_settings =
      section.has("priority") || section.has("shutdown") || section.has("specified-bsid-only");
  if (policy.paths.empty() && !(role == Role::headend && has_settings)) {
    section.complain("candidate-path", "a policy needs a path; add a [[policy.candidate-path]]");
  }
  return policy;
}

Result<std::uint8_t> parse_metric_type(const Value& value) {
  const auto* name = value.as<std::string>();
  if (const auto type = name != nullptr ? parse::metric_type(*name) : std::nullopt) return *type;
  return parse::octet(value).map_error([](const std::string& expected) {
    return fmt::format("{}, or one of \"{}\"", expected, fmt::join(Metric::names, "\", \""));
  });
}

void read_nesting(Section& section, SrPolicy& settings) {
  bool nested = false;
  section.optional("nested-composites", nested, parse::boolean);
  if (nested) settings.max_depth = 2;
  if (section.optional("max-depth", settings.max_depth, parse::number<std::uint8_t>(2, 6)) &&
      !nested) {
    section.complain("max-depth", "it applies to nesting; set nested-composites, or remove it");
  }
}

}  // namespace

void read_policies(Section& file, Config& config, Role role) {
  // Two headends may be sent different paths for one color and endpoint. The distinguisher keeps
  // those apart in BGP.
  std::set<std::pair<PolicyKey, std::uint32_t>> announced;
  std::set<PolicyKey> configured;
  const auto is_new = [&](const Policy& policy) {
    if (role == Role::headend) return configured.insert(policy.key).second;
    return std::ranges::all_of(policy.paths, [&](const Path& path) {
      return announced.emplace(policy.key, path.discriminator).second;
    });
  };
  file.tables("policy", [&](Section& section) {
    Policy policy = read_policy(section, role);
    if (section.is_sound() && !is_new(policy)) {
      section.complain(
          "color",
          fmt::format(
              "the policy with {} is defined twice; merge the two{}", policy.key,
              role == Role::announcer ? ", or give their paths different discriminators" : ""));
    }
    config.policies.push_back(std::move(policy));
  });
}

void read_sr_policy(Section& file, Config& config) {
  SrPolicy& settings = config.sr_policy;
  file.table("sr-policy", [&](Section& section) {
    section.table("origin-priority", [&](Section& origins) {
      origins.optional("configuration", settings.configuration_priority, parse::octet);
      origins.optional("bgp", settings.bgp_priority, parse::octet);
    });
    section.optional("keep-installed", settings.keep_installed, parse::boolean);
    section.optional("specified-bsid-only", settings.specified_bsid_only, parse::boolean);
    section.optional("bgp-steering", settings.bgp_steering, parse::boolean);
    section.optional("metric", settings.metric, parse_metric_type);
    read_nesting(section, settings);
  });
  file.tables("color", [&](Section& section) {
    Color color{};
    ColorSettings own;
    section.required("color", color, parse::color);
    section.optional("bgp-steering", own.bgp_steering, parse::boolean);
    section.list("prefixes", own.prefixes, parse::prefix);
    section.limit("prefixes", own.prefixes.size(), max_color_prefixes);
    if (section.has("prefixes") && own.prefixes.empty() && section.is_sound()) {
      section.complain("prefixes", "list a prefix, or set bgp-steering = false");
    }
    if (section.is_sound() && !settings.colors.emplace(color, std::move(own)).second) {
      section.complain("color", "this color has settings already; merge the two");
    }
  });
}

}  // namespace segue::config
