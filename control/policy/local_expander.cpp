#include "control/policy/local_expander.hpp"

#include <algorithm>

namespace segue::control {

bool LocalExpander::is_binding_sid(const Sid& sid) const {
  return bindings_.is_dynamic_space(sid) ||
         (dependencies_.is_claimed(sid) && !bindings_.why_unbindable(sid));
}

bool LocalExpander::applies_to(const CandidatePath& path) const {
  return !path.intent && std::ranges::any_of(path.segment_lists, [&](const SegmentList& list) {
    const auto first = list.segments.empty() ? std::nullopt : list.segments.front().sid;
    return first && (local_sids_.find(*first) != nullptr || is_binding_sid(*first));
  });
}

BoundList LocalExpander::expand(SegmentList list) const {
  LocalSegments local;
  while (!list.first_hop && !local.ends_in_binding_sid && !why_malformed(list)) {
    const Sid first = list.segments.front().sid.value();
    const config::LocalSidEntry* entry = local_sids_.find(first);
    if (is_binding_sid(first)) {
      local.ends_in_binding_sid = true;
      if (const Binding* binding = bindings_.find(first)) local.bound_policy = binding->policy;
    } else if (entry != nullptr &&
               info(entry->sid.behavior).onward == BehaviorInfo::Onward::policy) {
      local.ends_in_binding_sid = true;
      local.bound_policy = entry->policy;
    } else if (entry == nullptr || !apply_first_segment(list, *entry)) {
      break;
    }
    local.sids.push_back(first);
  }
  if (!local.sids.empty()) list.local = SharedValue(local);
  BoundList bound{std::move(list)};
  if (local.ends_in_binding_sid) find_replacements(bound, local.bound_policy);
  return bound;
}

void LocalExpander::find_replacements(BoundList& bound, const std::optional<PolicyKey>& key) const {
  const Policy* policy = key ? store_.find(*key) : nullptr;
  const Candidate* active = policy != nullptr ? policy->active() : nullptr;
  if (key && active != nullptr && policy->is_independent) {
    for (const SegmentList& each : active->path->segment_lists) {
      if (validator_.is_in_use(*key, *active->path, each)) bound.replacements.push_back(&each);
    }
  }
  if (!bound.replacements.empty()) return;
  bound.list.segments.front().status = policy != nullptr && !policy->is_independent
                                           ? SegmentStatus::bound_too_deep
                                           : SegmentStatus::unbound;
}

std::vector<SegmentList> LocalExpander::expand(std::vector<SegmentList> lists) const {
  // A path with more lists than the limit is already invalid.
  if (lists.size() > max_branches) return lists;
  std::vector<BoundList> bound;
  bound.reserve(lists.size());
  for (SegmentList& list : lists) bound.push_back(expand(std::move(list)));
  return splice(bound);
}

void LocalExpander::propagate(const PolicyKey& key, Policy& policy) {
  const auto needs_another = [](const std::shared_ptr<const CandidatePath>& path) {
    return path && (path->is_composite() ||
                    std::ranges::any_of(path->segment_lists, [](const SegmentList& list) {
                      return list.local && list.local->ends_in_binding_sid;
                    }));
  };
  const bool is_independent = std::ranges::none_of(policy.candidates, [&](const Candidate& each) {
    return needs_another(each.path) || needs_another(each.next);
  });
  if (std::exchange(policy.is_independent, is_independent) || is_independent)
    dependencies_.schedule_binding_sid_users_of(key);
}

}  // namespace segue::control
