#include "control/policy/policy.hpp"

#include <algorithm>

#include "lib/base/utility.hpp"

namespace segue::control {
namespace {

const Candidate* first_matching(const std::vector<Candidate>& candidates, auto test) {
  const auto found = std::ranges::find_if(candidates, test);
  return found != candidates.end() ? &*found : nullptr;
}

}  // namespace

Comparison compare(const Candidate& first, const Candidate& second) {
  const PathIdentity& a = first.identity;
  const PathIdentity& b = second.identity;
  if (first.path->preference != second.path->preference) {
    return {first.path->preference > second.path->preference, Criterion::preference};
  }
  if (first.origin_priority != second.origin_priority)
    return {first.origin_priority > second.origin_priority, Criterion::protocol_origin};
  if (first.wins_ties != second.wins_ties) return {first.wins_ties, Criterion::installed};
  if (a.originator != b.originator) return {a.originator < b.originator, Criterion::originator};
  return {a.discriminator > b.discriminator, Criterion::discriminator};
}

std::string_view to_string(Criterion criterion) {
  constexpr std::array names{"a higher preference", "a higher protocol origin",
                             "the advantage of being installed", "a lower originator",
                             "a higher discriminator"};
  return names[raw(criterion)];
}

const Candidate* Policy::active() const {
  const Candidate* in_service = first_matching(
      candidates, [](const Candidate& each) { return each.valid && !each.is_out_of_service; });
  return in_service != nullptr ? in_service : first_matching(candidates, &Candidate::valid);
}

const Candidate* Policy::dropping() const {
  if (active() != nullptr) return nullptr;
  return first_matching(candidates, [](const Candidate& each) {
    return !each.shutdown && each.path->drops_upon_invalid();
  });
}

const Candidate* Policy::leading() const {
  const Candidate* valid = active();
  return valid != nullptr ? valid : dropping();
}

std::uint8_t Policy::priority() const {
  std::optional<std::uint8_t> lowest;
  for (const Candidate& each : candidates) {
    const std::uint8_t signalled = each.path->priority;
    if (signalled != CandidatePath::default_priority)
      lowest = std::min(lowest.value_or(signalled), signalled);
  }
  return settings.priority.value_or(lowest.value_or(CandidatePath::default_priority));
}

}  // namespace segue::control
