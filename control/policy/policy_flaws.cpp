// The policy table's reasons, in words (RFC 9256, section 7).

#include <algorithm>

#include "control/policy/policy_table.hpp"
#include "lib/base/format.hpp"

namespace segue::control {

InvalidReason PolicyTable::why_invalid(const PolicyKey& key, const SegmentList& list) const {
  if (InvalidReason invalid_reason = control::why_invalid(list, underlay_)) return invalid_reason;
  const ProbeSession* session = probe_sessions_.find(key, list);
  return session != nullptr ? session->why_invalid() : std::nullopt;
}

InvalidReason PolicyTable::why_invalid(const PolicyKey& parent,
                                       const Constituent& constituent) const {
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

InvalidReason PolicyTable::why_invalid(const PolicyKey& key, const CandidatePath& path) const {
  if (path.intent && path.segment_lists.empty()) {
    const srdb::Solution* solution = srdb_.find(key.endpoint, *path.intent);
    return solution != nullptr && !solution->has_value() ? "no solution: " + solution->error()
                                                         : "it is being computed";
  }
  const std::string_view noun = path.is_composite() ? "constituent" : "segment list";
  if (const std::size_t branches = path.segment_lists.size() + path.constituents.size();
      branches > max_branches) {
    return fmt::format("its {} {}s are over the limit of {}", branches, noun, max_branches);
  }
  std::vector<std::string> reasons;
  for (const SegmentList& list : path.segment_lists) {
    const InvalidReason invalid_reason = why_invalid(key, list);
    if (!invalid_reason) return std::nullopt;
    if (std::ranges::count(reasons, *invalid_reason) == 0) reasons.push_back(*invalid_reason);
  }
  for (const Constituent& constituent : path.constituents) {
    const InvalidReason invalid_reason = why_invalid(key, constituent);
    if (!invalid_reason) return std::nullopt;
    reasons.push_back(fmt::format("color {}: {}", raw(constituent.color), *invalid_reason));
  }
  return fmt::format("no valid {} ({})", noun, fmt::join(reasons, "; "));
}

InvalidReason PolicyTable::why_invalid(const PolicyKey& key, const Policy& policy,
                                       const Candidate& candidate) const {
  if (candidate.shutdown)
    return policy.settings.shutdown ? "the policy is shut down" : "the path is shut down";
  const InvalidReason invalid_reason = why_invalid(key, *candidate.path);
  return invalid_reason ? invalid_reason : why_binding_is_invalid(key, policy, *candidate.path);
}

/// RFC 9256, section 6.2.3.
InvalidReason PolicyTable::why_binding_is_invalid(const PolicyKey& key, const Policy& policy,
                                                  const CandidatePath& path) const {
  if (!policy.settings.specified_bsid_only && !path.is_specified_bsid_only()) return std::nullopt;
  InvalidReason invalid_reason = bindings_.why_invalid(key, path);
  if (std::ranges::none_of(path.binding_sids, names_a_sid))
    invalid_reason = "it specifies no SRv6 binding SID";
  return invalid_reason ? InvalidReason("it is specified-BSID-only, and " + *invalid_reason)
                        : std::nullopt;
}

/// Of the paths that are active, or would be but for their binding SIDs.
std::string PolicyTable::find_alert(const PolicyKey& key, const Policy& policy) const {
  for (const Candidate& each : policy.candidates) {
    if (each.valid) break;
    const InvalidReason invalid_reason =
        each.shutdown ? std::nullopt : why_binding_is_invalid(key, policy, *each.path);
    if (invalid_reason && !why_invalid(key, *each.path)) {
      return fmt::format("the path with preference {} is invalid: {}", each.path->preference,
                         *invalid_reason);
    }
  }
  const Candidate* leading = policy.leading();
  return leading != nullptr ? bindings_.why_invalid(key, *leading->path).value_or("") : "";
}

}  // namespace segue::control
