#include "control/bgp_ls/import/link_state_rib.hpp"

#include <algorithm>

#include "control/bgp_ls/import/decode.hpp"
#include "lib/base/format.hpp"

namespace segue::bgp::ls {
namespace {

std::size_t& route_count(control::AdjRibIn& rib_in) {
  return rib_in.routes[raw(Family::link_state)];
}

}  // namespace

control::ImportResult LinkStateRib::set(const LinkStateNlri& nlri, const control::Rank& rank,
                                        ByteView attribute) {
  control::AdjRibIn& rib_in = *rank.rib_in;
  auto record = decode_record(nlri, attribute);
  if (!record) {
    withdraw(nlri, rib_in);
    return {control::ImportStatus::ignored, record.error()};
  }
  // At the limit, withdraw the peer's previous route first, so that a replacement still fits.
  if (route_count(rib_in) >= rib_in.limits.link_state) withdraw(nlri, rib_in);
  if (route_count(rib_in) >= rib_in.limits.link_state) {
    return {control::ImportStatus::refused,
            fmt::format("the peer has reached its limit of {} (limits.link-state)",
                        rib_in.limits.link_state)};
  }
  update(entries_.try_emplace(nlri).first, &rib_in,
         ReceivedPath{rank, std::make_shared<const srdb::TopologyRecord>(std::move(*record))});
  return {};
}

void LinkStateRib::withdraw(const LinkStateNlri& nlri, const control::AdjRibIn& rib_in) {
  if (const auto entry = entries_.find(nlri); entry != entries_.end()) update(entry, &rib_in);
}

void LinkStateRib::work(Budget& budget) {
  sweep_.resume(entries_, budget,
                [&](const LinkStateNlri& nlri) { update(entries_.find(nlri), nullptr); });
}

void LinkStateRib::update(Map::iterator entry, const control::AdjRibIn* replaced,
                          std::optional<ReceivedPath> fresh) {
  ReceivedPaths& paths = entry->second;
  const std::shared_ptr<const srdb::TopologyRecord> before =
      paths.empty() ? nullptr : paths.front().record;
  const auto remove = [&](const ReceivedPath& received) {
    const bool is_removed =
        received.rank.is_gone() ||
        (replaced != nullptr && received.rank.rib_in->address == replaced->address);
    route_count(*received.rank.rib_in) -= is_removed ? 1 : 0;
    return is_removed;
  };
  paths.erase(std::remove_if(paths.begin(), paths.end(), remove), paths.end());
  if (fresh) ++route_count(*paths.emplace_back(std::move(*fresh)).rank.rib_in);
  if (paths.empty()) {
    entries_.erase(entry);
    ++version_;
    return;
  }

  control::RankedPaths ranked_paths;
  for (const ReceivedPath& received : paths) ranked_paths.push_back({&received.rank});
  keep_best_paths(ranked_paths);
  auto* best = std::ranges::find(paths, ranked_paths.front().rank,
                                 [](const ReceivedPath& received) { return &received.rank; });
  std::rotate(paths.begin(), best, best + 1);
  if (!before || *before != *paths.front().record) ++version_;
}

srdb::RecordList LinkStateRib::records() const {
  srdb::RecordList all;
  all.reserve(entries_.size());
  for (const auto& entry : entries_) all.push_back(entry.second.front().record);
  return all;
}

}  // namespace segue::bgp::ls
