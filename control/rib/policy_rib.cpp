#include "control/rib/policy_rib.hpp"

#include <algorithm>

namespace segue::control {

void PolicyRib::set(const bgp::PolicyNlri& nlri, const Rank& rank, const bgp::PolicyRoute& route) {
  const Offer offer{rank, route.originator, route.is_usable() ? route.path : nullptr};
  update(entries_.try_emplace(nlri).first, rank.feed.get(), &offer);
}

void PolicyRib::withdraw(const bgp::PolicyNlri& nlri, const Feed& feed) {
  if (const auto entry = entries_.find(nlri); entry != entries_.end())
    update(entry, &feed, nullptr);
}

void PolicyRib::work(Budget& budget) {
  sweep_.resume(entries_, budget, [&](const bgp::PolicyNlri& nlri) {
    update(entries_.find(nlri), nullptr, nullptr);
  });
}

void PolicyRib::update(Map::iterator entry, const Feed* replaced, const Offer* fresh) {
  const bgp::PolicyNlri nlri = entry->first;
  const Family family = sr_policy_family(nlri.policy.endpoint.family);
  Offers& offers = entry->second;
  bool changed = fresh != nullptr;
  for (auto* offer = offers.begin(); offer != offers.end();) {
    Feed& feed = *offer->rank.feed;
    if (&feed != replaced && feed.supplies(family)) {
      ++offer;
      continue;
    }
    --feed.routes[raw(family)];
    offer = offers.erase(offer);
    changed = true;
  }
  if (!changed) return;
  if (fresh != nullptr) ++offers.emplace_back(*fresh).rank.feed->routes[raw(family)];

  absl::InlinedVector<const Rank*, 4> contenders;
  for (const Offer& offer : offers) contenders.push_back(&offer.rank);
  const Rank* winner = offers.empty() ? nullptr : best_of({contenders.data(), contenders.size()});
  const auto* best =
      std::ranges::find(offers, winner, [](const Offer& offer) { return &offer.rank; });
  if (best != offers.end() && best->path) {
    policies_.set_path(nlri.policy, {ProtocolOrigin::bgp, best->originator, nlri.distinguisher},
                       best->path);
  } else {
    policies_.remove_path(nlri.policy, ProtocolOrigin::bgp, nlri.distinguisher);
  }
  if (offers.empty()) entries_.erase(entry);
}

}  // namespace segue::control
