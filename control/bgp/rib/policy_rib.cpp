#include "control/bgp/rib/policy_rib.hpp"

#include <algorithm>

namespace segue::control {

void PolicyRib::set(const bgp::PolicyNlri& nlri, const Rank& rank, const bgp::PolicyRoute& route) {
  const Offer offer{rank, route.originator, route.is_usable() ? route.path : nullptr,
                    route.path->is_composite()};
  update(entries_.try_emplace(nlri).first, rank.feed.get(), &offer);
}

void PolicyRib::withdraw(const bgp::PolicyNlri& nlri, const Feed& feed) {
  if (const auto entry = entries_.find(nlri); entry != entries_.end())
    update(entry, &feed, nullptr);
}

const PolicyRib::Offer* PolicyRib::find(const bgp::PolicyNlri& nlri, const Feed& feed) const {
  const auto entry = entries_.find(nlri);
  if (entry == entries_.end()) return nullptr;
  const auto* offer = std::ranges::find(entry->second, &feed,
                                        [](const Offer& each) { return each.rank.feed.get(); });
  return offer != entry->second.end() ? offer : nullptr;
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
  // A sweep may be for a change of rank.
  bool changed = fresh != nullptr || (replaced == nullptr && offers.size() > 1);
  for (auto* offer = offers.begin(); offer != offers.end();) {
    Feed& feed = *offer->rank.feed;
    if ((replaced == nullptr || feed.address != replaced->address) && !offer->rank.is_gone()) {
      ++offer;
      continue;
    }
    --feed.routes[raw(family)];
    feed.composite_paths -= offer->is_composite ? 1 : 0;
    offer = offers.erase(offer);
    changed = true;
  }
  if (!changed) return;
  if (fresh != nullptr) {
    Feed& feed = *offers.emplace_back(*fresh).rank.feed;
    ++feed.routes[raw(family)];
    feed.composite_paths += fresh->is_composite ? 1 : 0;
  }

  Contenders contenders;
  for (const Offer& offer : offers) contenders.push_back({&offer.rank});
  if (!offers.empty()) keep_the_best(contenders);
  const Rank* winner = offers.empty() ? nullptr : contenders.front().rank;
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
