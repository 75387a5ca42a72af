// The paths whose lists come from the topology: dynamic ones, and explicit ones with segments to
// resolve or verify.

#include <algorithm>

#include "control/policy/policy_table.hpp"
#include "control/srdb/resolution.hpp"

namespace segue::control {

bool PolicyTable::needs_topology(const CandidatePath& path) const {
  return path.intent || (options_.checks_last_segment && !path.segment_lists.empty()) ||
         std::ranges::any_of(path.segment_lists, srdb::needs_topology);
}

CandidatePath PolicyTable::work_out(const PolicyKey& key, const Candidate& candidate,
                                    const CandidatePath* before) const {
  CandidatePath path = *candidate.stated;
  const bool checks_the_end = options_.checks_last_segment && !key.endpoint.is_unspecified();
  for (SegmentList& list : path.segment_lists) {
    if (candidate.uses_topology)
      resolve(list, *srdb_.graph(), srdb_.first_hops(),
              checks_the_end ? std::optional(key.endpoint) : std::nullopt);
  }
  if (!path.intent) {
    path.segment_lists = take_local_segments(std::move(path.segment_lists));
    return path;
  }

  const srdb::Solution* solution = srdb_.find(key.endpoint, *path.intent);
  if (solution != nullptr && solution->has_value()) path.segment_lists = {solution->value()};
  // While a changed intent is being solved, the old lists carry the traffic.
  if (solution == nullptr && before != nullptr) path.segment_lists = before->segment_lists;
  return path;
}

/// Make before break: where lists are probed, a new one waits for its first answer while the old
/// one works.
void PolicyTable::work_out_again(const PolicyKey& key, Candidate& candidate) {
  CandidatePath wanted = work_out(key, candidate, candidate.path.get());
  if (wanted == *candidate.path && !candidate.next) return;
  const bool can_wait = can_go_on(key, candidate);
  if (!candidate.next || *candidate.next != wanted) {
    const auto unwanted =
        std::exchange(candidate.next, std::make_shared<const CandidatePath>(std::move(wanted)));
    link(key, *candidate.next, candidate.valid && !can_wait);
    if (unwanted) unlink(key, *unwanted);
  }
  const auto is_unproven = [&](const SegmentList& list) {
    const ProbeSession* session = probe_sessions_.find(key, list);
    return session != nullptr && session->reading.state == Liveness::starting &&
           !session->is_presumed_up;
  };
  if (can_wait && std::ranges::any_of(candidate.next->segment_lists, is_unproven)) return;
  unlink(key, *candidate.path);
  candidate.path = std::exchange(candidate.next, nullptr);
}

bool PolicyTable::can_go_on(const PolicyKey& key, const Candidate& candidate) const {
  const auto is_advertised = [&](const Segment& each) {
    return !srdb_.graph()->advertisers_of(each.sid.value()).empty();
  };
  return candidate.valid && candidate.uses_topology &&
         std::ranges::all_of(candidate.path->segment_lists, [&](const SegmentList& list) {
           return !why_invalid(key, list) && std::ranges::all_of(list.segments, is_advertised);
         });
}

}  // namespace segue::control
