// A packet is counted twice: by its class in the policy that its route names, and by its list. So
// an explicit policy's total is that of its lists, which includes what parents send it, and any
// other policy's is that of its classes.

#include <algorithm>

#include "control/fib/installer.hpp"

namespace segue::control {
namespace {

bool counts_by_class(const InstalledObjects& installed_objects) {
  return installed_objects.path.content &&
         (installed_objects.path.lists.empty() || installed_objects.path.has_an_adjacency);
}

using Lists = decltype(InstalledPath::lists);

/// Those whose counters make up the policy's total.
Lists counted_lists(const InstalledObjects& installed_objects) {
  if (counts_by_class(installed_objects)) return {};
  Lists lists = installed_objects.path.lists;
  if (!lists.empty())
    lists.insert(lists.end(), installed_objects.backup.lists.begin(),
                 installed_objects.backup.lists.end());
  return lists;
}

stats::Counter sum(std::span<const stats::Counter> counters) {
  stats::Counter total;
  for (const stats::Counter& each : counters) total += each;
  return total;
}

}  // namespace

stats::ClassCounters Installer::read_classes(const InstalledObjects& installed_objects) const {
  const auto& array = installed_objects.shared.fc_array;
  return is_confirmed(array) ? stats_.read(array->id) : stats::ClassCounters{};
}

stats::Counter Installer::read_list(const std::optional<Ref<ring::ListId>>& list) const {
  return is_confirmed(list) ? stats_.read(list->id) : stats::Counter{};
}

stats::Counter Installer::read_local_sid(ResolvedNextHopId id) const {
  const auto record = records_.find(id);
  if (record == records_.end()) return {};
  const auto& target = record->second.installed_objects.shared.target;
  return is_confirmed(target) ? stats_.read(target->id) : stats::Counter{};
}

std::optional<stats::ProbeReading> Installer::read_probe(ProbeSessionId id) const {
  const auto record = records_.find(id);
  if (record == records_.end()) return std::nullopt;
  const auto& list = record->second.installed_objects.path.lists.front();
  return is_confirmed(list) ? std::optional(stats_.read_probe(list->id)) : std::nullopt;
}

stats::Counter Installer::carried_over(const InstalledObjects& before,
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

PolicyStatus Installer::status(const PolicyKey& key) const {
  PolicyStatus status;
  if (const auto found = refusals_.find(Subject(key)); found != refusals_.end()) {
    status.refusal = found->second;
  }
  const auto record = records_.find(key);
  if (record == records_.end()) return status;

  const InstalledObjects& installed_objects = record->second.installed_objects;
  const bool unanswered = std::ranges::any_of(sent_, [&](const Sent& sent) {
    const auto* change = std::get_if<std::unique_ptr<Change>>(&sent);
    return change != nullptr && (*change)->owner == Owner(key);
  });
  status.up_to_date = !status.refusal && !unanswered && !changed_.contains(key);
  status.classes = read_classes(installed_objects);
  for (std::size_t i = 0; i < status.paths.size(); ++i) {
    const InstalledPath& installed = i == 0 ? installed_objects.path : installed_objects.backup;
    status.paths[i].content = installed.content;
    for (const auto& list : installed.lists) {
      status.paths[i].lists.push_back(read_list(list));
      status.paths[i].slots.push_back(is_confirmed(list) ? std::optional(stats_.slot(list->id))
                                                         : std::nullopt);
      status.paths[i].path_mtus.push_back(
          is_confirmed(list) ? load_acquire(stats_.path_mtu(list->id)) : 0);
    }
  }
  status.total = record->second.past;
  if (counts_by_class(installed_objects)) status.total += sum(status.classes);
  for (const auto& list : counted_lists(installed_objects)) status.total += read_list(list);
  return status;
}

}  // namespace segue::control
