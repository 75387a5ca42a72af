#include "control/fib/counters.hpp"

#include <algorithm>

namespace segue::control {
namespace {

bool counts_by_class(const InstalledObjects& installed) {
  return installed.path.content &&
         (installed.path.lists.empty() || installed.path.has_an_adjacency);
}

using Lists = decltype(InstalledPath::lists);

/// Returns the lists whose counters make up the policy's total.
Lists counted_lists(const InstalledObjects& installed) {
  if (counts_by_class(installed)) return {};
  Lists lists = installed.path.lists;
  if (!lists.empty())
    lists.insert(lists.end(), installed.backup.lists.begin(), installed.backup.lists.end());
  return lists;
}

stats::Counter sum(std::span<const stats::Counter> counters) {
  stats::Counter total;
  for (const stats::Counter& each : counters) total += each;
  return total;
}

}  // namespace

stats::ClassCounters FibCounters::read_classes(const InstalledObjects& installed) const {
  const auto& array = installed.shared.fc_array;
  return state_.is_confirmed(array) ? stats_.read(array->id) : stats::ClassCounters{};
}

stats::Counter FibCounters::read_list(const std::optional<Ref<ring::ListId>>& list) const {
  return state_.is_confirmed(list) ? stats_.read(list->id) : stats::Counter{};
}

stats::Counter FibCounters::read_local_sid(ResolvedNextHopId id) const {
  const OwnerRecord* record = state_.find(id);
  if (record == nullptr) return {};
  const auto& target = record->installed.shared.target;
  return state_.is_confirmed(target) ? stats_.read(target->id) : stats::Counter{};
}

stats::Counter FibCounters::read_rule(const RuleTable::Entry& entry) const {
  if (!entry.baseline) return {};
  return stats_.read_rule_counter(entry.counter) -= *entry.baseline;
}

std::optional<stats::ProbeReading> FibCounters::read_probe(ProbeSessionId id) const {
  const OwnerRecord* record = state_.find(id);
  if (record == nullptr) return std::nullopt;
  const auto& list = record->installed.path.lists.front();
  return state_.is_confirmed(list) ? std::optional(stats_.read_probe(list->id)) : std::nullopt;
}

stats::Counter FibCounters::carried_over(const InstalledObjects& before,
                                         const InstalledObjects& after) const {
  stats::Counter carried;
  if (!before.shared.fc_array) return carried;
  const Lists earlier = counted_lists(before);
  const Lists later = counted_lists(after);
  for (const auto& list : earlier) {
    if (std::ranges::count(later, list) == 0) carried += read_list(list);
  }
  for (const auto& list : later) {
    if (std::ranges::count(earlier, list) == 0) carried -= read_list(list);
  }
  if (counts_by_class(before) && !counts_by_class(after)) carried += sum(read_classes(before));
  if (counts_by_class(after) && !counts_by_class(before)) carried -= sum(read_classes(before));
  return carried;
}

PolicyStatus FibCounters::read_policy(const PolicyKey& key) const {
  PolicyStatus status;
  const OwnerRecord* record = state_.find(key);
  if (record == nullptr) return status;

  const InstalledObjects& installed = record->installed;
  status.classes = read_classes(installed);
  for (std::size_t i = 0; i < status.paths.size(); ++i) {
    const InstalledPath& installed_path = i == 0 ? installed.path : installed.backup;
    status.paths[i].content = installed_path.content;
    for (const auto& list : installed_path.lists) {
      status.paths[i].lists.push_back(read_list(list));
      status.paths[i].slots.push_back(
          state_.is_confirmed(list) ? std::optional(stats_.slot(list->id)) : std::nullopt);
      status.paths[i].path_mtus.push_back(
          state_.is_confirmed(list) ? load_acquire(stats_.path_mtu(list->id)) : 0);
    }
  }
  status.total = record->carried_total;
  if (counts_by_class(installed)) status.total += sum(status.classes);
  for (const auto& list : counted_lists(installed)) status.total += read_list(list);
  return status;
}

}  // namespace segue::control
