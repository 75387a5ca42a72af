#include "control/bgp_ls/import/link_state_rib.hpp"

#include <algorithm>

#include "control/bgp_ls/import/decode.hpp"
#include "lib/base/format.hpp"

namespace segue::topology {
namespace {

std::size_t& held_from(control::Feed& feed) { return feed.routes[raw(Family::link_state)]; }

}  // namespace

control::Verdict Database::set(const bgp::LinkStateNlri& nlri, const control::Rank& rank,
                               ByteView attribute) {
  control::Feed& feed = *rank.feed;
  auto facts = bgp::ls::read_facts(nlri, attribute);
  if (!facts) {
    withdraw(nlri, feed);
    return {control::Fate::ignored, facts.error()};
  }
  // One that replaces another takes no more room.
  if (held_from(feed) >= feed.limits.link_state) withdraw(nlri, feed);
  if (held_from(feed) >= feed.limits.link_state) {
    return {control::Fate::refused,
            fmt::format("the peer has reached its limit of {} (limits.link-state)",
                        feed.limits.link_state)};
  }
  update(entries_.try_emplace(nlri).first, &feed,
         Offer{rank, std::make_shared<const Facts>(std::move(*facts))});
  return {};
}

void Database::withdraw(const bgp::LinkStateNlri& nlri, const control::Feed& feed) {
  if (const auto entry = entries_.find(nlri); entry != entries_.end()) update(entry, &feed);
}

void Database::work(Budget& budget) {
  sweep_.resume(entries_, budget,
                [&](const bgp::LinkStateNlri& nlri) { update(entries_.find(nlri), nullptr); });
}

void Database::update(Map::iterator entry, const control::Feed* replaced,
                      std::optional<Offer> fresh) {
  Offers& offers = entry->second;
  const std::shared_ptr<const Facts> before = offers.empty() ? nullptr : offers.front().facts;
  const auto goes = [&](const Offer& offer) {
    const bool is_over = offer.rank.is_gone() ||
                         (replaced != nullptr && offer.rank.feed->address == replaced->address);
    held_from(*offer.rank.feed) -= is_over ? 1 : 0;
    return is_over;
  };
  offers.erase(std::remove_if(offers.begin(), offers.end(), goes), offers.end());
  if (fresh) ++held_from(*offers.emplace_back(std::move(*fresh)).rank.feed);
  if (offers.empty()) {
    entries_.erase(entry);
    ++version_;
    return;
  }

  control::Contenders contenders;
  for (const Offer& offer : offers) contenders.push_back({&offer.rank});
  keep_the_best(contenders);
  auto* best = std::ranges::find(offers, contenders.front().rank,
                                 [](const Offer& offer) { return &offer.rank; });
  std::rotate(offers.begin(), best, best + 1);
  if (!before || *before != *offers.front().facts) ++version_;
}

FactList Database::facts() const {
  FactList all;
  all.reserve(entries_.size());
  for (const auto& entry : entries_) all.push_back(entry.second.front().facts);
  return all;
}

}  // namespace segue::topology
