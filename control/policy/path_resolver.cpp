#include "control/policy/path_resolver.hpp"

#include <algorithm>

#include "control/srdb/resolution.hpp"

namespace segue::control {

void PathResolver::add(const PolicyKey& key, const Policy& policy, Candidate& candidate,
                       const CandidatePath* replaced) {
  candidate.uses_topology = needs_topology(*candidate.path);
  if (candidate.uses_topology)
    srdb_.add(key, *candidate.path, policy.settings.priority.value_or(candidate.path->priority));
  if (candidate.uses_topology || expander_.applies_to(*candidate.path)) {
    candidate.stated = candidate.path;
    candidate.path = std::make_shared<const CandidatePath>(resolve(key, candidate, replaced));
  }
  dependencies_.add(key, *candidate.path, candidate.valid);
}

void PathResolver::remove(const PolicyKey& key, const Candidate& candidate) {
  dependencies_.remove(key, *candidate.path);
  if (candidate.next) dependencies_.remove(key, *candidate.next);
  if (candidate.uses_topology) srdb_.remove(key, *candidate.stated);
}

/// Make before break: if the new lists are probed, they wait in Candidate::next for their first
/// answer, as long as the old lists still work.
void PathResolver::refresh(const PolicyKey& key, Candidate& candidate) {
  if (!candidate.stated && expander_.applies_to(*candidate.path)) candidate.stated = candidate.path;
  if (!candidate.stated) return;
  CandidatePath wanted = resolve(key, candidate, candidate.path.get());
  if (wanted == *candidate.path && !candidate.next) return;

  const bool can_wait = still_works(key, candidate);
  if (!candidate.next || *candidate.next != wanted) {
    const auto unwanted =
        std::exchange(candidate.next, std::make_shared<const CandidatePath>(std::move(wanted)));
    dependencies_.add(key, *candidate.next, candidate.valid && !can_wait);
    if (unwanted) dependencies_.remove(key, *unwanted);
  }
  const auto is_unproven = [&](const SegmentList& list) {
    const ProbeSession* session = probe_sessions_.find(key, list);
    return session != nullptr && session->reading.state == Liveness::starting &&
           !session->is_presumed_up;
  };
  if (can_wait && std::ranges::any_of(candidate.next->segment_lists, is_unproven)) return;
  dependencies_.remove(key, *candidate.path);
  candidate.path = std::exchange(candidate.next, nullptr);
}

bool PathResolver::needs_topology(const CandidatePath& path) const {
  return path.intent || (options_.global().checks_last_segment && !path.segment_lists.empty()) ||
         std::ranges::any_of(path.segment_lists, srdb::needs_topology);
}

CandidatePath PathResolver::resolve(const PolicyKey& key, const Candidate& candidate,
                                    const CandidatePath* before) const {
  CandidatePath path = *candidate.stated;
  const bool checks_endpoint =
      options_.global().checks_last_segment && !key.endpoint.is_unspecified();
  for (SegmentList& list : path.segment_lists) {
    if (candidate.uses_topology)
      srdb::resolve(list, *srdb_.graph(), srdb_.first_hops(),
                    checks_endpoint ? std::optional(key.endpoint) : std::nullopt);
  }
  if (!path.intent) {
    path.segment_lists = expander_.expand(std::move(path.segment_lists));
    return path;
  }

  const srdb::Solution* solution = srdb_.find(key.endpoint, *path.intent);
  if (solution != nullptr && solution->has_value()) path.segment_lists = {solution->value()};
  // While a changed intent is being solved, the old lists carry the traffic.
  if (solution == nullptr && before != nullptr) path.segment_lists = before->segment_lists;
  return path;
}

/// Whether the candidate's present lists are valid, and the topology still has all their SIDs.
bool PathResolver::still_works(const PolicyKey& key, const Candidate& candidate) const {
  const auto is_advertised = [&](const Segment& each) {
    return !srdb_.graph()->advertisers_of(each.sid.value()).empty();
  };
  return candidate.valid && candidate.uses_topology &&
         std::ranges::all_of(candidate.path->segment_lists, [&](const SegmentList& list) {
           return !validator_.why_invalid(key, list) &&
                  std::ranges::all_of(list.segments, is_advertised);
         });
}

}  // namespace segue::control
