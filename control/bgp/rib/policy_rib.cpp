#include "control/bgp/rib/policy_rib.hpp"

#include <algorithm>

namespace segue::control {

void PolicyRib::set(const bgp::PolicyNlri& nlri, const Rank& rank, const bgp::PolicyRoute& route) {
  const ReceivedPath received{rank, route.originator, route.is_usable() ? route.path : nullptr,
                              route.path->is_composite()};
  update(entries_.try_emplace(nlri).first, rank.rib_in.get(), &received);
}

void PolicyRib::withdraw(const bgp::PolicyNlri& nlri, const AdjRibIn& rib_in) {
  if (const auto entry = entries_.find(nlri); entry != entries_.end())
    update(entry, &rib_in, nullptr);
}

const PolicyRib::ReceivedPath* PolicyRib::find(const bgp::PolicyNlri& nlri,
                                               const AdjRibIn& rib_in) const {
  const auto entry = entries_.find(nlri);
  if (entry == entries_.end()) return nullptr;
  const auto* received = std::ranges::find(
      entry->second, &rib_in, [](const ReceivedPath& each) { return each.rank.rib_in.get(); });
  return received != entry->second.end() ? received : nullptr;
}

void PolicyRib::work(Budget& budget) {
  sweep_.resume(entries_, budget, [&](const bgp::PolicyNlri& nlri) {
    update(entries_.find(nlri), nullptr, nullptr);
  });
}

void PolicyRib::update(Map::iterator entry, const AdjRibIn* replaced, const ReceivedPath* fresh) {
  const bgp::PolicyNlri nlri = entry->first;
  const Family family = sr_policy_family(nlri.policy.endpoint.family);
  ReceivedPaths& paths = entry->second;
  // A sweep reruns selection too, because a path that became long-lived stale ranks lower.
  bool changed = fresh != nullptr || (replaced == nullptr && paths.size() > 1);
  for (auto* received = paths.begin(); received != paths.end();) {
    AdjRibIn& rib_in = *received->rank.rib_in;
    if ((replaced == nullptr || rib_in.address != replaced->address) && !received->rank.is_gone()) {
      ++received;
      continue;
    }
    --rib_in.routes[raw(family)];
    rib_in.composite_paths -= received->is_composite ? 1 : 0;
    received = paths.erase(received);
    changed = true;
  }
  if (!changed) return;
  if (fresh != nullptr) {
    AdjRibIn& rib_in = *paths.emplace_back(*fresh).rank.rib_in;
    ++rib_in.routes[raw(family)];
    rib_in.composite_paths += fresh->is_composite ? 1 : 0;
  }

  RankedPaths ranked_paths;
  for (const ReceivedPath& received : paths) ranked_paths.push_back({&received.rank});
  if (!paths.empty()) keep_best_paths(ranked_paths);
  const Rank* winner = paths.empty() ? nullptr : ranked_paths.front().rank;
  const auto* best =
      std::ranges::find(paths, winner, [](const ReceivedPath& received) { return &received.rank; });
  if (best != paths.end() && best->path) {
    policies_.set_path(nlri.policy, {ProtocolOrigin::bgp, best->originator, nlri.distinguisher},
                       best->path);
  } else {
    policies_.remove_path(nlri.policy, ProtocolOrigin::bgp, nlri.distinguisher);
  }
  if (paths.empty()) entries_.erase(entry);
}

}  // namespace segue::control
