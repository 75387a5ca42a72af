#include "control/policy/validator.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::control {

InvalidReason Validator::why_invalid(const PolicyKey& key, const SegmentList& list) const {
  if (InvalidReason reason = control::why_invalid(list, underlay_)) return reason;
  const ProbeSession* session = probe_sessions_.find(key, list);
  return session != nullptr ? session->why_invalid() : std::nullopt;
}

InvalidReason Validator::why_invalid(const PolicyKey& parent,
                                     const Constituent& constituent) const {
  if (is_usable(parent, constituent)) return std::nullopt;
  if (!constituent.takes_a_share()) return "its weight is 0";
  const Policy* child = store_.find(parent, constituent);
  if (child == nullptr) return "there is no such policy";
  if (child->summary.depth.least == NestingDepth::invalid) return "that policy has no valid path";
  if (options_.global().max_depth == 1)
    return "that policy is composite itself, and composites do not nest";
  if (leads_to({parent.endpoint, constituent.color}, parent.color))
    return "that policy leads back to this one, in a cycle";
  return fmt::format("that policy would nest composites deeper than the limit of {}",
                     options_.global().max_depth);
}

bool Validator::leads_to(const PolicyKey& from, Color goal) const {
  absl::flat_hash_set<Color> seen{from.color};
  for (std::vector to_visit{from.color}; !to_visit.empty() && !seen.contains(goal);) {
    const Policy* policy = store_.find({from.endpoint, to_visit.back()});
    to_visit.pop_back();
    if (policy == nullptr) continue;
    for (const Candidate& candidate : policy->candidates) {
      for (const Constituent& each : candidate.path->constituents) {
        if (seen.insert(each.color).second) to_visit.push_back(each.color);
      }
    }
  }
  return seen.contains(goal);
}

InvalidReason Validator::why_invalid(const PolicyKey& key, const CandidatePath& path) const {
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
    const InvalidReason reason = why_invalid(key, list);
    if (!reason) return std::nullopt;
    if (std::ranges::count(reasons, *reason) == 0) reasons.push_back(*reason);
  }
  for (const Constituent& constituent : path.constituents) {
    const InvalidReason reason = why_invalid(key, constituent);
    if (!reason) return std::nullopt;
    reasons.push_back(fmt::format("color {}: {}", raw(constituent.color), *reason));
  }
  return fmt::format("no valid {} ({})", noun, fmt::join(reasons, "; "));
}

InvalidReason Validator::why_invalid(const PolicyKey& key, const Policy& policy,
                                     const Candidate& candidate) const {
  if (candidate.shutdown)
    return policy.settings.shutdown ? "the policy is shut down" : "the path is shut down";
  const InvalidReason reason = why_invalid(key, *candidate.path);
  return reason ? reason : why_binding_is_invalid(key, policy, *candidate.path);
}

InvalidReason Validator::why_binding_is_invalid(const PolicyKey& key, const Policy& policy,
                                                const CandidatePath& path) const {
  if (!policy.settings.specified_bsid_only && !path.is_specified_bsid_only()) return std::nullopt;
  InvalidReason reason = bindings_.why_invalid(key, path);
  if (std::ranges::none_of(path.binding_sids, names_a_sid))
    reason = "it specifies no SRv6 binding SID";
  return reason ? InvalidReason("it is specified-BSID-only, and " + *reason) : std::nullopt;
}

std::string Validator::binding_alert(const PolicyKey& key, const Policy& policy) const {
  for (const Candidate& each : policy.candidates) {
    if (each.valid) break;
    const InvalidReason reason =
        each.shutdown ? std::nullopt : why_binding_is_invalid(key, policy, *each.path);
    if (reason && !why_invalid(key, *each.path)) {
      return fmt::format("the path with preference {} is invalid: {}", each.path->preference,
                         *reason);
    }
  }
  const Candidate* leading = policy.leading();
  return leading != nullptr ? bindings_.why_invalid(key, *leading->path).value_or("") : "";
}

bool Validator::is_usable(const PolicyKey& parent, const Constituent& constituent) const {
  const Policy* child = store_.find(parent, constituent);
  return child != nullptr && child->summary.depth.most < options_.global().max_depth;
}

/// AdminDown means that the reflector is out of service, not that the path has failed (RFC 7880,
/// section 7.3.3).
bool Validator::is_out_of_service(const PolicyKey& key, const SegmentList& list) const {
  const ProbeSession* session = probe_sessions_.find(key, list);
  return session != nullptr && session->reading.state == Liveness::admin_down;
}

bool Validator::has_a_list_in_service(const PolicyKey& key, const CandidatePath& path) const {
  return std::ranges::any_of(path.segment_lists, [&](const SegmentList& list) {
    return !why_invalid(key, list) && !is_out_of_service(key, list);
  });
}

bool Validator::is_in_use(const PolicyKey& key, const CandidatePath& path,
                          const SegmentList& list) const {
  return !why_invalid(key, list) &&
         !(is_out_of_service(key, list) && has_a_list_in_service(key, path));
}

}  // namespace segue::control
