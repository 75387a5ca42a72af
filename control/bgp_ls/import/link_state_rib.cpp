#include "control/bgp_ls/import/link_state_rib.hpp"

#include <algorithm>

#include "control/bgp_ls/import/decode.hpp"
#include "control/srdb/steps.hpp"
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
  sweep_.resume(entries_, budget, [&](const LinkStateNlri& nlri) {
    update(entries_.find(nlri), nullptr);
    budget.spend(srdb::steps::lookup);
  });
}

void LinkStateRib::update(Map::iterator entry, const control::AdjRibIn* replaced,
                          std::optional<ReceivedPath> fresh) {
  ReceivedPaths& paths = entry->second;
  const Record before = paths.empty() ? nullptr : paths.front().record;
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
    note_change(entry->first, before);
    entries_.erase(entry);
    return;
  }

  control::RankedPaths ranked_paths;
  for (const ReceivedPath& received : paths) ranked_paths.push_back({&received.rank});
  keep_best_paths(ranked_paths);
  auto* best = std::ranges::find(paths, ranked_paths.front().rank,
                                 [](const ReceivedPath& received) { return &received.rank; });
  std::rotate(paths.begin(), best, best + 1);
  if (!before || *before != *paths.front().record) note_change(entry->first, before);
}

void LinkStateRib::note_change(const LinkStateNlri& nlri, const Record& before) {
  ++version_;
  if (snapshot_ && nlri > snapshot_->last_copied) snapshot_->originals.try_emplace(nlri, before);
}

/// A mix of old and new records could describe a network that never existed, such as one that has
/// neither a withdrawn link nor the link that replaced it.
srdb::Task<srdb::RecordList> LinkStateRib::snapshot() {
  constexpr std::size_t batch_size = 32;
  srdb::RecordList records;
  snapshot_ = Snapshot{};
  while (copy_next(batch_size, records)) co_await srdb::Spend(batch_size * srdb::steps::record);
  snapshot_.reset();
  co_return records;
}

/// Merges the present entries with the originals, which take precedence. Returns false at the end.
bool LinkStateRib::copy_next(std::size_t count, srdb::RecordList& records) {
  auto& [last_copied, originals] = *snapshot_;
  for (auto entry = entries_.upper_bound(last_copied); count != 0; --count) {
    const bool has_entry = entry != entries_.end();
    if (!originals.empty() && (!has_entry || originals.begin()->first <= entry->first)) {
      auto original = originals.extract(originals.begin());
      if (has_entry && entry->first == original.key()) ++entry;
      if (original.mapped()) records.push_back(std::move(original.mapped()));
      last_copied = original.key();
    } else if (has_entry) {
      records.push_back(entry->second.front().record);
      last_copied = (entry++)->first;
    } else {
      return false;
    }
  }
  return true;
}

}  // namespace segue::bgp::ls
