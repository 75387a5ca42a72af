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

void describe(Writer& out, const WireSids& list) {
  for (const Sid& sid : list.sids) out.bytes(sid.octets);
  out.u8(list.container.block).u8(list.container.end);
}

/// Follows each object's content, so that the content can be written before the object is known.
struct ObjectTrailer {
  Serial serial;
  std::uint32_t index;
  std::uint16_t table;
  std::uint16_t content_size;
};

}  // namespace

ring::Handle IdPool::allocate(ring::Table table) {
  Ids& ids = tables_[raw(table)];
  if (ids.free.empty()) return {table, ids.next++};
  const ring::Handle handle{table, ids.free.top()};
  ids.free.pop();
  return handle;
}

Transaction::Transaction(const PackedObjects& before, IdPool& ids) : ids_(ids) {
  constexpr std::size_t usual_size = 512;
  declared_.reserve(usual_size);
  for (ByteView rest = before.octets; !rest.empty();) {
    const auto trailer = std::bit_cast<ObjectTrailer>(
        Reader(rest.last(sizeof(ObjectTrailer))).array<sizeof(ObjectTrailer)>());
    const ByteView object = rest.last(trailer.content_size + sizeof trailer);
    before_.push_back({{static_cast<ring::Table>(trailer.table), trailer.index},
                       trailer.serial,
                       object.first(trailer.content_size)});
    rest = rest.first(rest.size() - object.size());
  }
  std::ranges::reverse(before_);
}

Writer Transaction::begin_content() {
  content_start_ = declared_.size();
  return Writer(declared_);
}

template <typename Command>
auto Transaction::place(Command command, Change change) -> Ref<decltype(command.id)> {
  constexpr ring::Table table = decltype(command.id)::table;
  const ByteView content = ByteView(declared_).subspan(content_start_);
  auto* existing = std::ranges::find_if(before_, [&](const Object& each) {
    return !each.is_kept && each.handle.table == table &&
           (change == Change::in_place || std::ranges::equal(each.content, content));
  });
  const bool is_new = existing == before_.end();
  const bool differs = is_new || !std::ranges::equal(existing->content, content);
  if (!is_new) existing->is_kept = true;
  const ring::Handle handle =
      is_new ? outcome_.created.emplace_back(ids_.allocate(table)) : existing->handle;
  const ObjectTrailer trailer{is_new ? ids_.next_serial() : existing->serial, handle.index,
                              raw(table), static_cast<std::uint16_t>(content.size())};
  Writer(declared_).bytes(std::bit_cast<std::array<std::uint8_t, sizeof trailer>>(trailer));
  command.id.index = handle.index;
  if (differs) outcome_.commands.emplace_back(std::move(command));
  return {{handle.index}, trailer.serial};
}

Ref<ring::NextHopId> Transaction::next_hop(std::span<const ring::WeightedAdjacency> adjacencies) {
  Writer out = begin_content();
  for (const auto& [adjacency, weight] : adjacencies) {
    out.u16(raw(adjacency.interface)).bytes(adjacency.mac.octets).u32(raw(weight));
  }
  if (adjacencies.size() > 1) {
    return place(ring::PutMultipath{{}, {adjacencies.begin(), adjacencies.end()}},
                 Change::in_place);
  }
  const auto only = adjacencies.empty() ? std::nullopt : std::optional(adjacencies[0].adjacency);
  return place(ring::PutNextHop{{}, only}, Change::in_place);
}

Ref<ring::NextHopId> Transaction::on_link(InterfaceId interface) {
  begin_content().u16(raw(interface));
  return place(ring::PutOnLink{{}, interface}, Change::in_place);
}

Ref<ring::ListId> Transaction::list(WireSids sids, const Ref<ring::NextHopId>& next_hop,
                                    bool is_igp_path) {
  Writer out = begin_content();
  out.u64(next_hop.serial);
  describe(out, sids);
  return place(ring::AddList{{}, next_hop.id, std::move(sids.sids), is_igp_path, sids.container},
               Change::by_new_object);
}

Ref<ring::ListId> Transaction::probed_list(WireSids sids, const Ref<ring::NextHopId>& next_hop,
                                           const Probing& probing, bool carries_traffic) {
  Writer out = begin_content();
  out.u64(next_hop.serial).u8(raw(probing.mode)).u8(probing.inserts ? 1 : 0).u8(probing.multiplier);
  out.u32(probing.interval_ms)
      .u32(probing.hold_down_ms)
      .u32(probing.discriminator)
      .bytes(probing.destination.octets);
  describe(out, sids);
  const std::size_t created = outcome_.created.size();
  const auto list =
      place(ring::AddList{{}, next_hop.id, std::move(sids.sids), false, sids.container},
            Change::by_new_object);
  if (outcome_.created.size() != created) add(ring::AddProbe{list.id, probing, carries_traffic});
  return list;
}

ActionRef Transaction::failover(const ActionRef& first, const ActionRef& second) {
  Writer out = begin_content();
  // The extra octet makes the size odd, so that the content never equals a weighted group's.
  describe(describe(out, first), second).u8(0);
  return place(ring::AddFailover{{}, {first.id, second.id}}, Change::by_new_object).action();
}

ActionRef Transaction::weighted_group(Shares shares) {
  if (shares.size() == 1) return shares.front().action;
  ring::AddGroup group;
  group.members.reserve(shares.size());
  Writer out = begin_content();
  for (Share& share : shares) {
    while (std::ranges::count(group.members, share.key, &ring::Member::key) != 0) ++share.key;
    group.members.push_back({share.action.id, share.weight, share.key});
    describe(out, share.action).u32(raw(share.weight)).u32(share.key);
  }
  return place(std::move(group), Change::by_new_object).action();
}

Ref<ring::FcArrayId> Transaction::fc_array(const std::array<ActionRef, forwarding_classes>& entries,
                                           std::span<const BackupRef> backups) {
  ring::PutFcArray array;
  Writer out = begin_content();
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
  return place(std::move(array), Change::in_place);
}

Ref<ring::FcArrayId> Transaction::fc_array(const ActionRef& for_all) {
  std::array<ActionRef, forwarding_classes> entries;
  entries.fill(for_all);
  return fc_array(entries);
}

Ref<ring::TargetId> Transaction::target(const Ref<ring::FcArrayId>& fc_array,
                                        const ring::TargetRole& role) {
  begin_content().u64(fc_array.serial);
  return place(ring::PutTarget{{}, fc_array.id, role}, Change::in_place);
}

Transaction::Outcome& Transaction::finish() {
  for (const Object& object : before_) {
    if (object.is_kept) continue;
    outcome_.released.push_back(object.handle);
    outcome_.commands.emplace_back(ring::Release{object.handle});
  }
  // The copy has no spare capacity.
  outcome_.objects.octets = declared_;
  return outcome_;
}

}  // namespace segue::control
