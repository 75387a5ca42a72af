#include "dataplane/pipeline/health.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace segue::dataplane {
namespace {

/// Bounds the search for one packet. Nested groups can have more failed members than there is time
/// to visit.
constexpr unsigned max_search_steps = 4096;

/// Returns the backup for a packet whose action has failed, or the failed action if none is better.
Action find_backup(const Health& health, const Tables& tables, const Burst& burst, std::size_t i) {
  const Action failed = burst.action[i];
  const std::uint32_t hash = burst.hash[i];
  const unsigned index = health.class_of(burst, i);
  const Slot array = tables.fc_array_of(burst.target[i]);
  const Action alternatives = tables.backups[array].alternatives[index];
  if (const auto other = health.best_working(
          Backups::is_given(alternatives) ? alternatives : tables.fc_arrays[array].entries[index],
          hash)) {
    return *other;
  }

  const bool is_link_failure = !health.fails_its_probe(failed);
  const Action last = tables.backups[array].last_resorts[index];
  if (!Backups::is_given(last) ||
      (is_link_failure && health.bypass(health.next_hop_of(failed, hash), burst, i)))
    return failed;
  // Keep the failed link unless the last resort can forward. At worst the packet is dropped anyway,
  // and the link may have come up since it was last polled.
  const bool is_no_better =
      last.kind() == Action::Kind::exception || !health.best_working(last, hash);
  if (is_link_failure && is_no_better) return failed;
  return last.kind() == Action::Kind::group ? health.best_working(last, hash).value_or(failed)
                                            : last;
}

/// Gives a packet whose list or next hop has failed another ECMP member, or else a backup.
[[gnu::noinline]] void reroute(const Health& health, const Context& context, Burst& burst,
                               std::size_t i) {
  const Action& action = burst.action[i];
  if (!health.best_working(action, burst.hash[i])) {
    const Action backup = find_backup(health, context.tables, burst, i);
    if (backup != action) context.counters.totals->count(stats::WorkerEvent::rescued);
    burst.set_action(i, backup);
    // Only the slow path can put a packet on a bypass.
    if (!health.best_working(action, burst.hash[i])) burst.needs_slow_path |= only(i);
  }
  if (has(burst.to_list | burst.to_next_hop, i))
    burst.next_hop[i] = health.next_hop_of(action, burst.hash[i]);
}

}  // namespace

bool Health::fails_its_probe(Action action) const {
  return action.kind() == Action::Kind::list && fails_its_probe(tables_.lists[action.slot()]);
}

bool Health::is_up(NextHop next_hop) const {
  if (next_hop.is_unreachable()) return false;
  return links_down_ == 0 ||
         (links_down_ >> raw(context_.interfaces[next_hop.interface()].port) & 1) == 0;
}

NextHop Health::next_hop_of(Action action, std::uint32_t hash) const {
  const Slot slot =
      action.kind() == Action::Kind::list ? tables_.lists[action.slot()].next_hop : action.slot();
  const NextHop next_hop = tables_.next_hops[slot].load();
  if (next_hop.kind() != NextHop::Kind::multipath) return next_hop;
  const Action usual = choose(&tables_.groups[next_hop.group()], hash);
  if (is_up(tables_.next_hops[usual.slot()])) return tables_.next_hops[usual.slot()];
  return tables_.next_hops
      [best_working(Action(Action::Kind::group, next_hop.group()), hash).value_or(usual).slot()];
}

std::optional<Action> Health::best_working(Action action, std::uint32_t hash) const {
  unsigned steps = 0;
  return search(action, hash, steps);
}

std::optional<Action> Health::search(Action action, std::uint32_t hash, unsigned& steps) const {
  if (action.kind() == Action::Kind::exception) return action;
  if (action.kind() != Action::Kind::group) {
    return !fails_its_probe(action) && is_up(next_hop_of(action, hash)) ? std::optional(action)
                                                                        : std::nullopt;
  }
  // A member is searched only if it would outrank the best so far.
  std::optional<Action> best;
  float to_beat = std::numeric_limits<float>::infinity();
  for (const GroupMember& member : members_of(&tables_.groups[action.slot()])) {
    const float score = member.score(hash);
    if (score >= to_beat || ++steps > max_search_steps) continue;
    if (const auto found = search(member.action, hash, steps)) {
      best = found;
      to_beat = score;
    }
  }
  return best;
}

std::optional<Action> Health::bypass(NextHop next_hop, const Burst& burst, std::size_t i) const {
  if (next_hop.is_unreachable()) return std::nullopt;
  const Slot policy = load_acquire(tables_.bypass_of[raw(next_hop.interface())]);
  if (policy == 0) return std::nullopt;
  const Slot array = load_acquire(tables_.policies[policy]);
  const auto found =
      best_working(tables_.fc_arrays[array].entries[class_of(burst, i)], burst.hash[i]);
  return found && found->kind() == Action::Kind::list ? found : std::nullopt;
}

[[gnu::flatten]] void protect(Burst& burst, const Context& context) {
  const Health health(context);
  const PacketSet packets = burst.to_list | burst.to_next_hop;
  const ListLine* lists = context.tables.lists.data();
  PacketSet failed = 0;
  for_each_packet(burst.to_list, [&](std::size_t i) {
    if (health.fails_its_probe(lists[burst.action[i].slot()])) [[unlikely]]
      failed |= only(i);
  });
  const bool has_links_down = load_acquire(context.tables.links_down) != 0;
  if (has_links_down || std::ranges::count(burst.next_hop, true, &NextHop::is_unreachable) != 0) {
    for_each_bit(packets, [&](std::size_t i) {
      if (!health.is_up(burst.next_hop[i])) failed |= only(i);
    });
  }
  for_each_bit(failed, [&](std::size_t i) { reroute(health, context, burst, i); });
}

}  // namespace segue::dataplane
