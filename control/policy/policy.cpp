#include "control/policy/policy.hpp"

#include <algorithm>

#include "lib/base/utility.hpp"

namespace segue::control {
namespace {

const Candidate* first_that(const std::vector<Candidate>& candidates, auto test) {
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
  if (a.origin != b.origin) return {a.origin > b.origin, Criterion::protocol_origin};
  if (a.originator != b.originator) return {a.originator < b.originator, Criterion::originator};
  return {a.discriminator > b.discriminator, Criterion::discriminator};
}

std::string_view to_string(Criterion criterion) {
  constexpr std::array names{"a higher preference", "a higher protocol origin",
                             "a lower originator", "a higher discriminator"};
  return names[raw(criterion)];
}

const Candidate* Policy::active() const { return first_that(candidates, &Candidate::valid); }

const Candidate* Policy::dropping() const {
  if (active() != nullptr) return nullptr;
  return first_that(candidates,
                    [](const Candidate& each) { return each.path->drops_upon_invalid(); });
}

}  // namespace segue::control
