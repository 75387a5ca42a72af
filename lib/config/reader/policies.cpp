// Reads the [[policy]], [[on-demand]], [[color]] and [sr-policy] sections.

#include <algorithm>
#include <set>

#include "lib/base/format.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

constexpr unsigned max_route_targets = 1024;
constexpr unsigned max_color_prefixes = 1024;
constexpr unsigned max_metrics = 16;

Result<Segment> parse_segment(const Value& value) {
  return parse::sid(value).map([](const Sid& sid) { return Segment{.sid = sid}; });
}

/// BGP encodes the behavior and the structure in one field, so either key produces both.
std::optional<SidStructure> read_structure(Section& section) {
  SidStructure structure;
  const bool has_lengths = section.optional("structure", structure, parse::sid_structure);
  if (has_lengths) structure.behavior = opaque_behavior;
  const bool has_behavior = section.optional("behavior", structure.behavior, parse::behavior_code);
  return has_lengths || has_behavior ? std::optional(structure) : std::nullopt;
}

/// Reads the descriptor of a type I, J or K segment (RFC 9831, section 2), if there is one.
void read_descriptor(Section& section, Segment& segment) {
  const auto address = [&](std::string_view key, bool is_required) {
    IpAddress& field = segment.addresses.emplace_back();
    is_required ? section.required(key, field, parse::routable_ipv6)
                : section.optional(key, field, parse::routable_ipv6);
  };
  if (section.has("local-address") || section.has("remote-address")) {
    segment.type = 'K';
    address("local-address", true);
    address("remote-address", true);
  } else if (section.has("interface-id")) {
    segment.type = 'J';
    address("node", true);
    address("remote-node", false);
    for (const std::string_view key : {"interface-id", "remote-interface-id"})
      section.optional(key, segment.interfaces.emplace_back(), parse::u32);
  } else if (section.has("node")) {
    segment.type = 'I';
    address("node", true);
  }
  if (segment.type != 'B') section.optional("algorithm", segment.algorithm, parse::octet);
}

Segment read_segment(Section& section) {
  Segment segment;
  read_descriptor(section, segment);
  if (segment.type == 'B' || section.has("sid")) section.required("sid", segment.sid, parse::sid);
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
      section.add_error(
          key, fmt::format("no such metric; use 0 to 255, or {}", fmt::join(Metric::names, ", ")));
    } else if (std::ranges::count(metrics, metric.type, &Metric::type) != 0) {
      section.add_error(key, "this type is given twice; remove one");
    }
    metrics.push_back(metric);
  }
  std::ranges::sort(metrics, {}, &Metric::type);
}

SegmentList read_segment_list(Section& section) {
  SegmentList list;
  section.optional("weight", list.weight, parse::weight);
  section.list("segments", list.segments, parse_segment, read_segment);
  if (!section.has("segments")) section.add_error("segments", "this key is missing; add it");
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
    section.add_error("drop-if-invalid",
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

  // BGP carries these flags in the Binding SID sub-TLV, which may omit the SID itself.
  BindingSid flags;
  section.optional("drop-upon-invalid", flags.drop_upon_invalid, parse::boolean);
  section.optional("specified-bsid-only", flags.specified_only, parse::boolean);
  if (bindings.empty() && flags != BindingSid{}) bindings.emplace_back();
  for (BindingSid& each : bindings) {
    each.drop_upon_invalid = flags.drop_upon_invalid;
    each.specified_only = flags.specified_only;
  }
}

/// Reads default-action and default-color, which have no encoding in BGP.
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
    if (section.has(key) && section.is_valid()) {
      section.add_error(key, "it applies to constituents with a forwarding-class; remove it");
    }
  }
}

void read_dynamic(Section& section, CandidatePath& path, const Config& config) {
  const bool is_dynamic = section.has("dynamic");
  section.table("dynamic", [&](Section& inner) {
    if (is_dynamic) path.intent = SharedValue(read_intent(inner, config));
  });
  if (is_dynamic && (section.has("segment-lists") || section.has("constituents")))
    section.add_error("dynamic", "a dynamic path has no segment-lists or constituents; remove one");
}

Path read_path(Section& section, const Policy& policy, const Config& config, Role role) {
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
    read_dynamic(section, content, config);
    read_default_action(section, content);
  }
  if (path.discriminator == OnDemand::discriminator &&
      config.on_demand.templates.contains(policy.key.color))
    section.add_error("discriminator", "the on-demand path of this color has 0; choose another");
  if (!section.is_valid() || content.intent) return path;

  if (const auto composed = check_composition(content, policy.key.color, role == Role::headend);
      !composed) {
    section.add_error(content.is_composite() ? "constituents" : "segment-lists", composed.error());
  }
  return path;
}

Policy read_policy(Section& section, const Config& config, Role role) {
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
    Path path = read_path(inner, policy, config, role);
    if (!discriminators.insert(path.discriminator).second) {
      inner.add_error(
          "discriminator",
          fmt::format("another path of this policy has {}; give each its own", path.discriminator));
    }
    path.content.policy_name = name;
    policy.paths.push_back(std::move(path));
  });
  // A policy with settings but no path applies those settings to paths learned from BGP.
  const bool has_settings =
      section.has("priority") || section.has("shutdown") || section.has("specified-bsid-only");
  if (policy.paths.empty() && !(role == Role::headend && has_settings)) {
    section.add_error("candidate-path", "a policy needs a path; add a [[policy.candidate-path]]");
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
    section.add_error("max-depth", "it applies to nesting; set nested-composites, or remove it");
  }
}

Template read_template(Section& section, Color color, const Config& config) {
  Template result{.path = {.is_on_demand = true}};
  CandidatePath& path = result.path;
  section.optional("name", path.name, parse::name);
  section.optional("preference", path.preference, parse::u32);
  section.optional("priority", path.priority, parse::octet);
  section.list("endpoints", result.endpoints, parse::prefix);
  section.limit("endpoints", result.endpoints.size(), max_color_prefixes);
  BindingSid flags;
  section.optional("drop-upon-invalid", flags.drop_upon_invalid, parse::boolean);
  if (flags.drop_upon_invalid) path.binding_sids = {flags};
  section.tables("constituents",
                 [&](Section& each) { path.constituents.push_back(read_constituent(each)); });
  section.limit("constituents", path.constituents.size(), max_branches);
  read_default_action(section, path);
  if (!section.has("constituents")) {
    path.intent = SharedValue(read_intent(section, config));
  } else if (const auto composed = check_composition(path, color, true);
             !composed && section.is_valid()) {
    section.add_error("constituents", composed.error());
  }
  return result;
}

}  // namespace

void read_on_demand(Section& file, Config& config) {
  auto& templates = config.on_demand.templates;
  std::map<Color, unsigned> lines;
  file.tables("on-demand", [&](Section& section) {
    Color color{};
    const bool has_color = section.required("color", color, parse::color);
    lines.emplace(color, section.line_of("constituents"));
    if (!templates.emplace(color, read_template(section, color, config)).second && has_color)
      section.add_error("color", "this color has a template already; remove one");
  });
  for (const auto& [color, each] : templates) {
    for (const Constituent& child : each.path.constituents) {
      const auto found = templates.find(child.color);
      if (found == templates.end() || child.color == color || !found->second.path.is_composite())
        continue;
      file.add_error_at(
          lines.at(color), "on-demand.constituents",
          fmt::format("the template of color {} is composite too, and templates do not nest",
                      raw(child.color)));
    }
  }
}

void read_policies(Section& file, Config& config, Role role) {
  // An announcer may send two headends different paths for the same color and endpoint. The BGP
  // distinguisher keeps those paths apart.
  std::set<std::pair<PolicyKey, std::uint32_t>> announced;
  std::set<PolicyKey> configured;
  const auto is_new = [&](const Policy& policy) {
    if (role == Role::headend) return configured.insert(policy.key).second;
    return std::ranges::all_of(policy.paths, [&](const Path& path) {
      return announced.emplace(policy.key, path.discriminator).second;
    });
  };
  file.tables("policy", [&](Section& section) {
    Policy policy = read_policy(section, config, role);
    if (section.is_valid() && !is_new(policy)) {
      section.add_error(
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
    section.optional("check-last-segment", settings.checks_last_segment, parse::boolean);
    section.optional("max-on-demand", config.on_demand.max_policies,
                     parse::number<std::uint32_t>(1, ring::Limits::max_policies));
    section.optional("on-demand-linger", config.on_demand.linger,
                     parse::number<std::chrono::seconds>(0, 86400));
    read_nesting(section, settings);
  });
  file.tables("color", [&](Section& section) {
    Color color{};
    ColorSettings own;
    section.required("color", color, parse::color);
    section.optional("bgp-steering", own.bgp_steering, parse::boolean);
    section.list("prefixes", own.prefixes, parse::prefix);
    section.limit("prefixes", own.prefixes.size(), max_color_prefixes);
    if (section.has("prefixes") && own.prefixes.empty() && section.is_valid()) {
      section.add_error("prefixes", "list a prefix, or set bgp-steering = false");
    }
    if (section.is_valid() && !settings.colors.emplace(color, std::move(own)).second) {
      section.add_error("color", "this color has settings already; merge the two");
    }
  });
}

}  // namespace segue::config
