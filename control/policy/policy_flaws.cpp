// The policy table's reasons, in words (RFC 9256, section 7).

#include <algorithm>

#include "control/policy/policy_table.hpp"
#include "lib/base/format.hpp"

namespace segue::control {

Flaw PolicyTable::find_flaw(const PolicyKey& key, const SegmentList& list) const {
  if (Flaw flaw = control::find_flaw(list, underlay_)) return flaw;
  const Monitor* monitor = monitors_.find(key, list);
  return monitor != nullptr ? monitor->find_flaw() : std::nullopt;
}

Flaw PolicyTable::find_flaw(const PolicyKey& parent, const Constituent& constituent) const {
  if (is_usable(parent, constituent)) return std::nullopt;
  if (!constituent.takes_a_share()) return "its weight is 0";
  const Policy* child = find(parent, constituent);
  if (child == nullptr) return "there is no such policy";
  if (child->standing.fewest_levels == Standing::too_many) return "that policy has no valid path";
  if (options_.max_depth == 1) return "that policy is composite itself, and composites do not nest";
  if (leads_to({parent.endpoint, constituent.color}, parent.color))
    return "that policy leads back to this one, in a cycle";
  return fmt::format("that policy would nest composites deeper than the limit of {}",
                     options_.max_depth);
}

bool PolicyTable::leads_to(const PolicyKey& from, Color goal) const {
  absl::flat_hash_set<Color> seen{from.color};
  for (std::vector ahead{from.color}; !ahead.empty() && !seen.contains(goal);) {
    const Policy* policy = find({from.endpoint, ahead.back()});
    ahead.pop_back();
    if (policy == nullptr) continue;
    for (const Candidate& candidate : policy->candidates) {
      for (const Constituent& each : candidate.path->constituents) {
        if (seen.insert(each.color).second) ahead.push_back(each.color);
      }
    }
  }
  return seen.contains(goal);
}

Flaw PolicyTable::find_flaw(const PolicyKey& key, const CandidatePath& path) const {
  if (path.intent && path.segment_lists.empty()) {
    const topology::Solution* solution = planner_.find(key.endpoint, *path.intent);
    return solution != nullptr && !solution->has_value() ? "no solution: " + solution->error()
                                                         : "it is being computed";
  }
  const std::string_view noun = path.is_composite() ? "constituent" : "segment list";
  if (const std::size_t branches = path.segment_lists.size() + path.constituents.size();
      branches > max_branches) {
    return fmt::format("its {} {}s are over the limit of {}", branches, noun, max_branches);
  }
  std::vector<std::string> flaws;
  for (const SegmentList& list : path.segment_lists) {
    const Flaw flaw = find_flaw(key, list);
    if (!flaw) return std::nullopt;
    if (std::ranges::count(flaws, *flaw) == 0) flaws.push_back(*flaw);
  }
  for (const Constituent& constituent : path.constituents) {
    const Flaw flaw = find_flaw(key, constituent);
    if (!flaw) return std::nullopt;
    flaws.push_back(fmt::format("color {}: {}", raw(constituent.color), *flaw));
  }
  return fmt::format("no valid {} ({})", noun, fmt::join(flaws, "; "));
}

Flaw PolicyTable::find_flaw(const PolicyKey& key, const Policy& policy,
                            const Candidate& candidate) const {
  if (candidate.shutdown)
    return policy.settings.shutdown ? "the policy is shut down" : "the path is shut down";
  const Flaw flaw = find_flaw(key, *candidate.path);
  return flaw ? flaw : find_binding_flaw(key, policy, *candidate.path);
}

/// RFC 9256, section 6.2.3.
Flaw PolicyTable::find_binding_flaw(const PolicyKey& key, const Policy& policy,
                                    const CandidatePath& path) const {
  if (!policy.settings.specified_bsid_only && !path.is_specified_bsid_only()) return std::nullopt;
  Flaw flaw = bindings_.find_flaw(key, path);
  if (std::ranges::none_of(path.binding_sids, names_a_sid))
    flaw = "it specifies no SRv6 binding SID";
  return flaw ? Flaw("it is specified-BSID-only, and " + *flaw) : std::nullopt;
}

/// Of the paths that are active, or would be but for their binding SIDs.
std::string PolicyTable::find_alert(const PolicyKey& key, const Policy& policy) const {
  for (const Candidate& each : policy.candidates) {
    if (each.valid) break;
    const Flaw flaw = each.shutdown ? std::nullopt : find_binding_flaw(key, policy, *each.path);
    if (flaw && !find_flaw(key, *each.path)) {
      return fmt::format("the path with preference {} is invalid: {}", each.path->preference,
                         *flaw);
    }
  }
  const Candidate* leading = policy.leading();
  return leading != nullptr ? bindings_.find_flaw(key, *leading->path).value_or("") : "";
}

}  // namespace segue::control
