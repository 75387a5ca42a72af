#include <algorithm>
#include <set>

#include "lib/base/format.hpp"
#include "lib/config/readers.hpp"
#include "lib/config/values.hpp"

namespace segue::config {
namespace {

constexpr unsigned max_route_targets = 1024;

Result<Segment> parse_segment(const Value& value) {
  return parse::sid(value).map([](const Sid& sid) { return Segment{.sid = sid}; });
}

Segment read_segment(Section& section) {
  Segment segment;
  SidStructure& structure = segment.structure.emplace();
  section.required("sid", segment.sid, parse::sid);
  section.required("structure", structure, parse::sid_structure);
  section.required("behavior", structure.behavior, parse::number<std::uint16_t>(1, 65535));
  return segment;
}

SegmentList read_segment_list(Section& section) {
  SegmentList list;
  section.optional("weight", list.weight, parse::weight);
  section.list("segments", list.segments, parse_segment, read_segment);
  if (!section.has("segments")) section.complain("segments", "this key is missing; add it");
  section.limit("segments", list.segments.size(), max_segments);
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

Path read_path(Section& section, const Policy& policy) {
  Path path{static_cast<std::uint32_t>(policy.paths.size() + 1), {}};
  CandidatePath& content = path.content;
  section.optional("discriminator", path.discriminator, parse::u32);
  section.optional("preference", content.preference, parse::u32);
  section.optional("name", content.name, parse::name);
  bool drops = false;
  section.optional("drop-upon-invalid", drops, parse::boolean);
  if (drops) content.binding_sids.push_back({.drop_upon_invalid = true});
  section.tables("segment-lists",
                 [&](Section& list) { content.segment_lists.push_back(read_segment_list(list)); });
  section.tables("constituents",
                 [&](Section& each) { content.constituents.push_back(read_constituent(each)); });
  section.limit("segment-lists", content.segment_lists.size(), max_branches);
  section.limit("constituents", content.constituents.size(), max_branches);
  if (!section.is_sound()) return path;

  if (const auto composed = check_composition(content, policy.key.color); !composed) {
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
  if (role == Role::announcer) {
    section.list("route-targets", policy.route_targets, parse::router_id);
    section.limit("route-targets", policy.route_targets.size(), max_route_targets);
  }
  std::set<std::uint32_t> discriminators;
  section.tables("candidate-path", [&](Section& inner) {
    Path path = read_path(inner, policy);
    if (!discriminators.insert(path.discriminator).second) {
      inner.complain(
          "discriminator",
          fmt::format("another path of this policy has {}; give each its own", path.discriminator));
    }
    path.content.policy_name = name;
    policy.paths.push_back(std::move(path));
  });
  if (policy.paths.empty()) {
    section.complain("candidate-path", "a policy needs a path; add a [[policy.candidate-path]]");
  }
  return policy;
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

}  // namespace segue::config
