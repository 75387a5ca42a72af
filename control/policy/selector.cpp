#include "control/policy/selector.hpp"

#include <algorithm>

#include "control/policy/class_table.hpp"

namespace segue::control {

PolicySummary Selector::select(const PolicyKey& key, Policy& policy) const {
  PolicySummary summary;
  bool has_a_winner = false;
  for (Candidate& candidate : policy.candidates) {
    const CandidatePath& path = *candidate.path;
    const bool is_ineligible =
        candidate.shutdown || validator_.why_binding_is_invalid(key, policy, path);
    const NestingDepth depth = is_ineligible ? NestingDepth{} : depth_of(key, path);
    candidate.valid = depth.least != NestingDepth::invalid;
    candidate.is_out_of_service = candidate.valid && !probe_sessions_.all().empty() &&
                                  !path.is_composite() &&
                                  !validator_.has_a_list_in_service(key, path);
    if (!candidate.valid) continue;
    if (!has_a_winner) summary.depth.most = depth.most;
    has_a_winner |= !candidate.is_out_of_service;
    summary.depth.least = std::min(summary.depth.least, depth.least);
    if (!path.is_composite()) continue;
    candidate.valid = std::ranges::any_of(path.constituents, [&](const Constituent& each) {
      return validator_.is_usable(key, each);
    });
  }
  if (const Candidate* active = policy.active()) {
    summary.metric = metric(key, *active->path, options_.global().metric);
    find_unsteered_classes(key, *active->path, summary);
  }
  return summary;
}

/// The least depth is `invalid` if the path cannot be valid. Otherwise neither depth exceeds the
/// limit.
NestingDepth Selector::depth_of(const PolicyKey& key, const CandidatePath& path) const {
  if (path.segment_lists.size() + path.constituents.size() > max_branches) return {};
  const auto is_valid = [&](const SegmentList& list) { return !validator_.why_invalid(key, list); };
  if (std::ranges::any_of(path.segment_lists, is_valid)) return {0, 0};

  const std::uint8_t limit = options_.global().max_depth;
  const auto one_more = [&](std::uint8_t depth) {
    return static_cast<std::uint8_t>(std::min<int>(depth + 1, limit));
  };
  NestingDepth depth{.most = 0};
  for (const Constituent& each : path.constituents) {
    const Policy* child = store_.find(key, each);
    if (child == nullptr || child->summary.depth.least >= limit) continue;
    depth.least = std::min(depth.least, one_more(child->summary.depth.least));
    depth.most = std::max(depth.most, one_more(child->summary.depth.most));
  }
  return depth;
}

void Selector::find_unsteered_classes(const PolicyKey& key, const CandidatePath& path,
                                      PolicySummary& summary) const {
  const auto inherit = [&](const Constituent& each, ClassSet classes) {
    const PolicySummary& child = store_.find(key, each)->summary;
    summary.dropped |= child.dropped & classes;
    summary.on_igp |= child.on_igp & classes;
  };
  if (path.kind() != PathKind::per_flow) {
    for (const Constituent& each : path.constituents) {
      if (validator_.is_usable(key, each)) inherit(each, ClassSet().set());
    }
    return;
  }
  for (std::size_t i = 0; const ClassEntry& entry : class_table(validator_, key, path)) {
    if (entry.carrier != nullptr) {
      inherit(*entry.carrier, ClassSet().set(i));
    } else {
      (entry.action == ClassEntry::Action::drop ? summary.dropped : summary.on_igp).set(i);
    }
    ++i;
  }
}

bool Selector::keep_active_path(Policy& policy) {
  const Candidate* active = policy.active();
  for (Candidate& each : policy.candidates) each.wins_ties = &each == active;
  if (std::ranges::is_sorted(policy.candidates, precedes)) return false;
  std::ranges::sort(policy.candidates, precedes);
  return true;
}

const Candidate* Selector::backup(const PolicyKey& key, const Policy& policy) const {
  const Candidate* active = policy.active();
  // The classes of a per-flow path fail one by one, and each has a fallback of its own.
  if (active == nullptr || active->path->kind() == PathKind::per_flow) return nullptr;
  const Candidate* out_of_service = nullptr;
  for (const Candidate& each : policy.candidates) {
    if (&each == active || !each.valid) continue;
    // As the backup of a constituent, a composite path could nest too deep or close a cycle.
    if (each.path->is_composite() && dependencies_.is_constituent(key)) continue;
    if (!each.is_out_of_service) return &each;
    if (out_of_service == nullptr) out_of_service = &each;
  }
  return out_of_service;
}

std::optional<std::uint32_t> Selector::metric(const PolicyKey& key, const CandidatePath& path,
                                              std::uint8_t type) const {
  std::optional<std::uint32_t> greatest;
  for (const SegmentList& list : path.segment_lists) {
    const auto found = std::ranges::find(list.metrics, type, &Metric::type);
    if (found != list.metrics.end() && validator_.is_in_use(key, path, list))
      greatest = std::max(greatest, std::optional(found->value));
  }
  // A constituent's summary holds only the metric of the configured type.
  for (const Constituent& each : path.constituents) {
    if (type == options_.global().metric && validator_.is_usable(key, each))
      greatest = std::max(greatest, store_.find(key, each)->summary.metric);
  }
  return greatest;
}

}  // namespace segue::control
