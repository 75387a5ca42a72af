#include "control/policy/policy_table.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::control {
namespace {

std::size_t branches(const CandidatePath& path) {
  return path.segment_lists.size() + path.constituents.size();
}

bool takes_a_share(const Constituent& constituent) {
  return constituent.forwarding_class || constituent.weight != Weight{0};
}

}  // namespace

void PolicyTable::set_path(const PolicyKey& key, const PathIdentity& identity,
                           std::shared_ptr<const CandidatePath> path) {
  Policy& policy = policies_[key];
  link(key, *path);
  erase_candidate(key, policy, identity.origin, identity.discriminator);
  Candidate candidate{identity, std::move(path)};
  const auto place = std::ranges::upper_bound(
      policy.candidates, candidate,
      [](const Candidate& a, const Candidate& b) { return compare(a, b).first_wins; });
  policy.candidates.insert(place, std::move(candidate));
  unsettled_.push(key);
}

void PolicyTable::remove_path(const PolicyKey& key, ProtocolOrigin origin,
                              std::uint32_t discriminator) {
  const auto entry = policies_.find(key);
  if (entry != policies_.end() && erase_candidate(key, entry->second, origin, discriminator)) {
    unsettled_.push(key);
  }
}

bool PolicyTable::erase_candidate(const PolicyKey& key, Policy& policy, ProtocolOrigin origin,
                                  std::uint32_t discriminator) {
  const auto found = std::ranges::find_if(policy.candidates, [&](const Candidate& each) {
    return each.identity.origin == origin && each.identity.discriminator == discriminator;
  });
  if (found == policy.candidates.end()) return false;
  unlink(key, *found->path);
  policy.candidates.erase(found);
  return true;
}

void PolicyTable::link(const PolicyKey& key, const CandidatePath& path) {
  for (const Constituent& each : path.constituents)
    parents_.add({key.endpoint, each.color}, key.color);
  for (const SegmentList& list : path.segment_lists) {
    for_each_checked_sid(list, [&](const IpAddress& sid) {
      underlay_.watch({sid});
      sid_users_.add(sid, key);
    });
  }
}

void PolicyTable::unlink(const PolicyKey& key, const CandidatePath& path) {
  for (const Constituent& each : path.constituents) {
    parents_.remove({key.endpoint, each.color}, key.color);
  }
  for (const SegmentList& list : path.segment_lists) {
    for_each_checked_sid(list, [&](const IpAddress& sid) {
      underlay_.unwatch({sid});
      sid_users_.remove(sid, key);
    });
  }
}

void PolicyTable::reachability_changed(const IpAddress& address) {
  sid_users_.for_each(address, [&](const PolicyKey& key) { unsettled_.push(key); });
}

void PolicyTable::work(Budget& budget) {
  budget.drain(unsettled_, [&](const PolicyKey& key) { evaluate(key); });
}

void PolicyTable::evaluate(const PolicyKey& key) {
  const auto entry = policies_.find(key);
  Policy& policy = entry->second;
  const std::pair before(policy.has_valid_lists, policy.can_be_constituent);
  policy.has_valid_lists = policy.can_be_constituent = false;
  bool composite_may_win = false;
  for (Candidate& candidate : policy.candidates) {
    const CandidatePath& path = *candidate.path;
    if (branches(path) > max_branches) {
      candidate.valid = false;
    } else if (path.is_composite()) {
      candidate.valid = has_constituent_that(&Policy::can_be_constituent, key, path);
      composite_may_win |= has_constituent_that(&Policy::has_valid_lists, key, path);
    } else {
      candidate.valid = has_valid_list(path);
      policy.has_valid_lists |= candidate.valid;
      policy.can_be_constituent |= candidate.valid && !composite_may_win;
    }
  }
  if (before != std::pair(policy.has_valid_lists, policy.can_be_constituent)) {
    parents_.for_each(key, [&](Color parent) { unsettled_.push({key.endpoint, parent}); });
  }
  if (policy.candidates.empty()) policies_.erase(entry);
  changed_.push(key);
}

bool PolicyTable::has_valid_list(const CandidatePath& path) const {
  return std::ranges::any_of(path.segment_lists,
                             [&](const SegmentList& list) { return !find_flaw(list); });
}

bool PolicyTable::has_constituent_that(bool Policy::* passes, const PolicyKey& parent,
                                       const CandidatePath& path) const {
  return std::ranges::any_of(path.constituents, [&](const Constituent& constituent) {
    const Policy* child = find({parent.endpoint, constituent.color});
    return takes_a_share(constituent) && child != nullptr && child->*passes;
  });
}

const Policy* PolicyTable::find(const PolicyKey& key) const {
  const auto entry = policies_.find(key);
  return entry != policies_.end() ? &entry->second : nullptr;
}

Flaw PolicyTable::find_flaw(const PolicyKey& parent, const Constituent& constituent) const {
  if (!takes_a_share(constituent)) return "its weight is 0";
  const Policy* child = find({parent.endpoint, constituent.color});
  if (child == nullptr) return "there is no such policy";
  if (child->can_be_constituent) return std::nullopt;
  if (child->has_valid_lists || child->active() != nullptr) {
    return "that policy is composite itself, and composites do not nest";
  }
  return "that policy has no valid path";
}

Flaw PolicyTable::find_flaw(const PolicyKey& key, const CandidatePath& path) const {
  const std::string_view noun = path.is_composite() ? "constituent" : "segment list";
  if (branches(path) > max_branches) {
    return fmt::format("its {} {}s are over the limit of {}", branches(path), noun, max_branches);
  }
  std::vector<std::string> flaws;
  for (const SegmentList& list : path.segment_lists) {
    const Flaw flaw = find_flaw(list);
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

std::optional<std::uint32_t> PolicyTable::metric(const CandidatePath& path,
                                                 std::uint8_t type) const {
  std::optional<std::uint32_t> greatest;
  for (const SegmentList& list : path.segment_lists) {
    const auto found = std::ranges::find(list.metrics, type, &Metric::type);
    if (found != list.metrics.end() && !find_flaw(list))
      greatest = std::max(greatest, std::optional(found->value));
  }
  return greatest;
}

}  // namespace segue::control
