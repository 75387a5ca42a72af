#include "control/fib/transaction.hpp"

#include <algorithm>

namespace segue::control {
namespace {

Writer& describe(Writer& out, const ActionRef& action) {
  const auto* reason = std::get_if<DropReason>(&action.id);
  return out.u64(action.serial << 16 | action.id.index() << 8 |
                 (reason != nullptr ? raw(*reason) : 0U));
}

Writer& describe(Writer& out, const std::optional<ActionRef>& action) {
  return action ? describe(out, *action) : out.u64(~std::uint64_t{0});
}

Bytes sized_for(std::size_t size) {
  Bytes bytes;
  bytes.reserve(size);
  return bytes;
}

}  // namespace

ring::Handle IdPool::allocate(ring::Table table) {
  Ids& ids = tables_[raw(table)];
  if (ids.free.empty()) return {table, ids.next++};
  const ring::Handle handle{table, ids.free.top()};
  ids.free.pop();
  return handle;
}

template <typename Command>
auto Transaction::place(Command command, Bytes content, Change change)
    -> Ref<decltype(command.id)> {
  constexpr ring::Table table = decltype(command.id)::table;
  const Object* existing = nullptr;
  for (std::size_t i = 0; i < before_.size() && existing == nullptr; ++i) {
    if (kept_[i] || before_[i].handle.table != table) continue;
    if (change == Change::by_new_object && before_[i].content != content) continue;
    kept_[i] = true;
    existing = &before_[i];
  }
  const bool differs = existing == nullptr || existing->content != content;
  if (existing == nullptr) outcome_.created.push_back(ids_.allocate(table));
  const Object& object = outcome_.objects.emplace_back(
      existing != nullptr
          ? Object{existing->handle, existing->serial, std::move(content)}
          : Object{outcome_.created.back(), ids_.next_serial(), std::move(content)});
  command.id.index = object.handle.index;
  if (differs) outcome_.commands.emplace_back(std::move(command));
  return {{object.handle.index}, object.serial};
}

Ref<ring::NextHopId> Transaction::next_hop(std::span<const ring::WeightedAdjacency> adjacencies) {
  Bytes content = sized_for(12 * adjacencies.size());
  for (const auto& [adjacency, weight] : adjacencies) {
    Writer(content).u16(raw(adjacency.interface)).bytes(adjacency.mac.octets).u32(raw(weight));
  }
  if (adjacencies.size() > 1) {
    return place(ring::PutMultipath{{}, {adjacencies.begin(), adjacencies.end()}},
                 std::move(content), Change::in_place);
  }
  const auto only = adjacencies.empty() ? std::nullopt : std::optional(adjacencies[0].adjacency);
  return place(ring::PutNextHop{{}, only}, std::move(content), Change::in_place);
}

Ref<ring::NextHopId> Transaction::on_link(InterfaceId interface) {
  Bytes content;
  Writer(content).u16(raw(interface));
  return place(ring::PutOnLink{{}, interface}, std::move(content), Change::in_place);
}

Ref<ring::ListId> Transaction::list(std::vector<Sid> sids, const Ref<ring::NextHopId>& next_hop,
                                    bool is_igp_path) {
  Bytes content = sized_for(8 + sizeof(Sid) * sids.size());
  Writer out(content);
  out.u64(next_hop.serial);
  for (const Sid& sid : sids) out.bytes(sid.octets);
  return place(ring::AddList{{}, next_hop.id, std::move(sids), is_igp_path}, std::move(content),
               Change::by_new_object);
}

Ref<ring::ListId> Transaction::probed_list(std::vector<Sid> sids,
                                           const Ref<ring::NextHopId>& next_hop,
                                           const Probing& probing, bool carries_traffic) {
  Bytes content;
  Writer out(content);
  out.u64(next_hop.serial).u8(raw(probing.mode)).u8(probing.inserts ? 1 : 0).u8(probing.multiplier);
  out.u32(probing.interval_ms)
      .u32(probing.hold_down_ms)
      .u32(probing.discriminator)
      .bytes(probing.destination.octets);
  for (const Sid& sid : sids) out.bytes(sid.octets);
  const std::size_t created = outcome_.created.size();
  const auto list = place(ring::AddList{{}, next_hop.id, std::move(sids)}, std::move(content),
                          Change::by_new_object);
  if (outcome_.created.size() != created) add(ring::AddProbe{list.id, probing, carries_traffic});
  return list;
}

ActionRef Transaction::failover(const ActionRef& first, const ActionRef& second) {
  Bytes content;
  Writer out(content);
  // The extra octet makes the size odd, so that the content never equals a weighted group's.
  describe(describe(out, first), second).u8(0);
  return place(ring::AddFailover{{}, {first.id, second.id}}, std::move(content),
               Change::by_new_object)
      .action();
}

ActionRef Transaction::weighted_group(std::vector<Share> shares) {
  if (shares.size() == 1) return shares.front().action;
  ring::AddGroup group;
  Bytes content = sized_for(16 * shares.size());
  Writer out(content);
  for (Share& share : shares) {
    while (std::ranges::count(group.members, share.key, &ring::Member::key) != 0) ++share.key;
    group.members.push_back({share.action.id, share.weight, share.key});
    describe(out, share.action).u32(raw(share.weight)).u32(share.key);
  }
  return place(std::move(group), std::move(content), Change::by_new_object).action();
}

Ref<ring::FcArrayId> Transaction::fc_array(const std::array<ActionRef, forwarding_classes>& entries,
                                           std::span<const BackupRef> backups) {
  ring::PutFcArray array;
  Bytes content = sized_for(8 * entries.size() + 16 * backups.size());
  Writer out(content);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    array.entries[i] = entries[i].id;
    describe(out, entries[i]);
  }
  array.backups.reserve(backups.size());
  for (const auto& [alternatives, last_resort] : backups) {
    ring::Backup& backup = array.backups.emplace_back();
    if (alternatives) backup.alternatives = alternatives->id;
    if (last_resort) backup.last_resort = last_resort->id;
    describe(describe(out, alternatives), last_resort);
  }
  return place(std::move(array), std::move(content), Change::in_place);
}

Ref<ring::FcArrayId> Transaction::fc_array(const ActionRef& for_all) {
  std::array<ActionRef, forwarding_classes> entries;
  entries.fill(for_all);
  return fc_array(entries);
}

Ref<ring::TargetId> Transaction::target(const Ref<ring::FcArrayId>& fc_array,
                                        const ring::TargetRole& role) {
  Bytes content = sized_for(8);
  Writer(content).u64(fc_array.serial);
  return place(ring::PutTarget{{}, fc_array.id, role}, std::move(content), Change::in_place);
}

Transaction::Outcome Transaction::finish() {
  for (std::size_t i = 0; i < before_.size(); ++i) {
    if (kept_[i]) continue;
    outcome_.released.push_back(before_[i].handle);
    outcome_.commands.emplace_back(ring::Release{before_[i].handle});
  }
  return std::move(outcome_);
}

}  // namespace segue::control
