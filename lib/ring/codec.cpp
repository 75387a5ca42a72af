#include "lib/ring/codec.hpp"

#include <algorithm>

#include "lib/ring/classifier_codec.hpp"

namespace segue::ring {
namespace {

// A message is type(1) flags(1) length(1) reserved(1) and up to 60 octets of a command's body.
constexpr std::size_t header_size = 4;
constexpr std::size_t body_size = sizeof(Message) - header_size;
constexpr std::uint8_t flag_continued = 0x01;
constexpr std::uint8_t flag_commit = 0x02;
constexpr std::uint8_t event_type = 0x80;

constexpr unsigned action_shift = 30;

Message frame(std::uint8_t type, std::uint8_t flags, ByteView body) {
  Message message{type, flags, static_cast<std::uint8_t>(body.size())};
  std::ranges::copy(body, message.begin() + header_size);
  return message;
}

using ring::get;
using ring::put;

// Each part of a command has a put() and a get(). get() returns false if a value is out of range.

template <Table Which>
void put(Writer& out, Id<Which> id) {
  out.u32(id.index);
}
template <Table Which>
bool get(Reader& in, Id<Which>& id) {
  id.index = in.u32();
  return true;
}

void put(Writer& out, const Action& action) {
  const auto kind = static_cast<std::uint32_t>(action.index()) << action_shift;
  std::visit(Overloaded{[&](DropReason reason) { out.u32(raw(reason)); },
                        [&](ToHost) { out.u32(raw(DropReason::for_host)); },
                        [&](auto id) { out.u32(kind | id.index); }},
             action);
}
bool get(Reader& in, Action& action) {
  const std::uint32_t word = in.u32();
  const std::uint32_t value = word & ((1U << action_shift) - 1);
  const std::array<Action, 4> kinds{static_cast<DropReason>(value), NextHopId{value}, ListId{value},
                                    GroupId{value}};
  action = word == raw(DropReason::for_host) ? ToHost{} : kinds[word >> action_shift];
  return action.index() != 0 || value < drop_reasons;
}

/// The word 0, which elsewhere means a `no_route` drop, here means that there is no action.
void put(Writer& out, const std::optional<Action>& action) {
  put(out, action.value_or(DropReason::no_route));
}
bool get(Reader& in, std::optional<Action>& action) {
  const bool is_in_range = get(in, action.emplace());
  if (action == Action(DropReason::no_route)) action.reset();
  return is_in_range;
}

/// The default VRF is encoded by omission, so a VRF must be the last field of its command.
void put(Writer& out, VrfId vrf) {
  if (vrf != default_vrf) out.u16(raw(vrf));
}
bool get(Reader& in, VrfId& vrf) {
  vrf = in.empty() ? default_vrf : VrfId{in.u16()};
  return true;
}

void put(Writer& out, const Adjacency& adjacency) {
  out.u16(raw(adjacency.interface)).bytes(adjacency.mac.octets);
}
bool get(Reader& in, Adjacency& adjacency) {
  adjacency = {InterfaceId{in.u16()}, {in.array<6>()}};
  return true;
}

/// An unknown extent is encoded by omission, so an extent must be the last field of its command.
void put(Writer& out, SidExtent extent) {
  if (extent != SidExtent{}) out.u8(extent.block).u8(extent.end);
}
bool get(Reader& in, SidExtent& extent) {
  if (in.empty()) return true;
  extent = {in.u8(), in.u8()};
  return extent != SidExtent{};
}

void put(Writer& out, const TargetRole& role) {
  if (const auto* sid = std::get_if<LocalSid>(&role)) {
    out.u8(1).u8(raw(sid->behavior)).u8(sid->flavors).u8(sid->block_length).u8(sid->csid_length);
    out.u16(raw(sid->table));
  } else if (const auto* service = std::get_if<Service>(&role)) {
    out.u8(2).bytes(service->sid.octets);
    put(out, service->extent);
  } else if (const auto* shares = std::get_if<std::vector<TargetShare>>(&role)) {
    out.u8(3);
    for (const TargetShare& share : *shares) out.u32(share.target.index).u32(share.key);
  }
}
bool get(Reader& in, TargetRole& role) {
  if (in.empty()) return true;
  const std::uint8_t kind = in.u8();
  if (kind == 1) role = LocalSid{Behavior{in.u8()}, in.u8(), in.u8(), in.u8(), VrfId{in.u16()}};
  if (kind == 2) return get(in, role.emplace<Service>(Service{{in.array<16>()}}).extent);
  if (kind == 3) {
    for (auto& shares = role.emplace<std::vector<TargetShare>>(); !in.empty();)
      shares.push_back({{in.u32()}, in.u32()});
  }
  return role.index() != 0;
}

void put(Writer& out, const PutNextHop& command) {
  put(out, command.id);
  if (command.adjacency) put(out, *command.adjacency);
}
bool get(Reader& in, PutNextHop& command) {
  return get(in, command.id) && (in.empty() || get(in, command.adjacency.emplace()));
}

void put(Writer& out, const PutMultipath& command) {
  put(out, command.id);
  for (const WeightedAdjacency& member : command.members) {
    put(out, member.adjacency);
    out.u32(raw(member.weight));
  }
}
bool get(Reader& in, PutMultipath& command) {
  get(in, command.id);
  while (!in.empty()) {
    Adjacency adjacency;
    get(in, adjacency);
    command.members.push_back({adjacency, Weight{in.u32()}});
  }
  return true;
}

void put(Writer& out, const PutOnLink& command) {
  put(out, command.id);
  out.u16(raw(command.interface));
}
bool get(Reader& in, PutOnLink& command) {
  get(in, command.id);
  command.interface = InterfaceId{in.u16()};
  return true;
}

void put(Writer& out, const PutInterface& command) {
  out.u16(raw(command.interface)).bytes(command.ipv4.bytes()).bytes(command.ipv6.bytes());
}
bool get(Reader& in, PutInterface& command) {
  command = {InterfaceId{in.u16()}, IpAddress::read(in, IpFamily::ipv4),
             IpAddress::read(in, IpFamily::ipv6)};
  return true;
}

void put(Writer& out, const AddList& command) {
  put(out, command.id);
  put(out, command.next_hop);
  for (const Sid& sid : command.sids) out.bytes(sid.octets);
  if (command.is_igp_path || command.container != SidExtent{}) out.u8(command.is_igp_path ? 1 : 0);
  put(out, command.container);
}
bool get(Reader& in, AddList& command) {
  get(in, command.id);
  get(in, command.next_hop);
  while (in.remaining() >= sizeof(Sid)) command.sids.push_back({in.array<16>()});
  if (in.empty()) return true;
  const std::uint8_t flags = in.u8();
  command.is_igp_path = flags == 1;
  return (command.is_igp_path || (flags == 0 && !in.empty())) && get(in, command.container);
}

void put(Writer& out, const AddGroup& command) {
  put(out, command.id);
  for (const Member& member : command.members) {
    put(out, member.action);
    out.u32(raw(member.weight)).u32(member.key);
  }
}
bool get(Reader& in, AddGroup& command) {
  get(in, command.id);
  while (!in.empty()) {
    Action action;
    if (!get(in, action)) return false;
    command.members.push_back({action, Weight{in.u32()}, in.u32()});
  }
  return true;
}

void put(Writer& out, const PutFcArray& command) {
  put(out, command.id);
  for (const Action& entry : command.entries) put(out, entry);
  for (const Backup& backup : command.backups) {
    put(out, backup.alternatives);
    put(out, backup.last_resort);
  }
}
bool get(Reader& in, PutFcArray& command) {
  get(in, command.id);
  if (!std::ranges::all_of(command.entries, [&](Action& entry) { return get(in, entry); }))
    return false;
  if (!in.empty()) command.backups.resize(forwarding_classes);
  return std::ranges::all_of(command.backups, [&](Backup& each) {
    return get(in, each.alternatives) && get(in, each.last_resort);
  });
}

void put(Writer& out, const AddFailover& command) {
  put(out, command.id);
  for (const Action& member : command.members) put(out, member);
}
bool get(Reader& in, AddFailover& command) {
  get(in, command.id);
  while (!in.empty()) {
    if (!get(in, command.members.emplace_back())) return false;
  }
  return true;
}

void put(Writer& out, const AddProbe& command) {
  const Probing& probing = command.probing;
  put(out, command.list);
  out.u8(raw(probing.mode))
      .u8((probing.inserts ? 1 : 0) | (command.carries_traffic ? 2 : 0))
      .u8(probing.multiplier);
  out.u32(probing.interval_ms)
      .u32(probing.hold_down_ms)
      .u32(probing.discriminator)
      .bytes(probing.destination.octets);
  if (probing.first_hop_key != 0) out.u32(probing.first_hop_key);
}
bool get(Reader& in, AddProbe& command) {
  get(in, command.list);
  const Probing::Mode mode{in.u8()};
  const std::uint8_t flags = in.u8();
  command.probing = {mode,     (flags & 1) != 0, in.u8(),         in.u32(),
                     in.u32(), in.u32(),         {in.array<16>()}};
  if (!in.empty()) command.probing.first_hop_key = in.u32();
  command.carries_traffic = (flags & 2) != 0;
  return flags <= 3;
}

void put(Writer& out, const PutBypass& command) {
  out.u16(raw(command.interface));
  if (command.fc_array) put(out, *command.fc_array);
}
bool get(Reader& in, PutBypass& command) {
  command.interface = InterfaceId{in.u16()};
  return in.empty() || get(in, command.fc_array.emplace());
}

void put(Writer& out, const PutSettings& command) {
  for (const ForwardingClass each : command.classifier) out.u8(raw(each));
  out.u8(command.reflector.admin_down ? 1 : 0).u32(command.reflector.min_interval_ms);
  for (const std::uint32_t each : command.reflector.discriminators) out.u32(each);
}
bool get(Reader& in, PutSettings& command) {
  for (ForwardingClass& each : command.classifier) each = ForwardingClass{in.u8()};
  const std::uint8_t flags = in.u8();
  command.reflector.admin_down = flags != 0;
  command.reflector.min_interval_ms = in.u32();
  while (!in.empty()) command.reflector.discriminators.push_back(in.u32());
  return flags <= 1;
}

void put(Writer& out, const PutTarget& command) {
  put(out, command.id);
  put(out, command.fc_array);
  put(out, command.role);
}
bool get(Reader& in, PutTarget& command) {
  return get(in, command.id) && get(in, command.fc_array) && get(in, command.role);
}

void put(Writer& out, const PutRoute& command) {
  put(out, command.key.prefix);
  put(out, command.target);
  put(out, command.key.vrf);
}
bool get(Reader& in, PutRoute& command) {
  return get(in, command.key.prefix) && get(in, command.target) && get(in, command.key.vrf);
}

void put(Writer& out, const RemoveRoute& command) {
  put(out, command.key.prefix);
  put(out, command.key.vrf);
}
bool get(Reader& in, RemoveRoute& command) {
  return get(in, command.key.prefix) && get(in, command.key.vrf);
}

void put(Writer& out, const Release& command) {
  out.u8(raw(command.handle.table)).u32(command.handle.index);
}
bool get(Reader& in, Release& command) {
  command.handle = {Table{in.u8()}, in.u32()};
  return raw(command.handle.table) < object_tables;
}

void put(Writer& out, SyncPoint sync_point) { out.u8(raw(sync_point)); }
bool get(Reader& in, SyncPoint& sync_point) {
  sync_point = SyncPoint{in.u8()};
  return sync_point <= SyncPoint::forward;
}

/// A command's type on the wire is its position in the Command variant, counted from 1.
template <std::size_t Index = 0>
bool decode_command(std::uint8_t type, ByteView body, std::vector<Command>& out) {
  if constexpr (Index == std::variant_size_v<Command>) {
    return false;
  } else {
    if (type != Index + 1) return decode_command<Index + 1>(type, body, out);
    Reader in(body);
    Command& command = out.emplace_back(std::in_place_index<Index>);
    return get(in, std::get<Index>(command)) && in.ok() && in.empty();
  }
}

}  // namespace

void encode(std::span<const Command> transaction, std::vector<Message>& out) {
  Bytes body;
  body.reserve(body_size);
  for (const Command& command : transaction) {
    body.clear();
    Writer writer(body);
    std::visit([&](const auto& alternative) { put(writer, alternative); }, command);
    for (Reader rest(body); !rest.empty();) {
      const ByteView part = rest.take(std::min(rest.remaining(), body_size));
      const auto type = static_cast<std::uint8_t>(command.index() + 1);
      out.push_back(frame(type, rest.empty() ? 0 : flag_continued, part));
    }
  }
  out.back()[1] |= flag_commit;
}

bool ends_transaction(const Message& message) { return (message[1] & flag_commit) != 0; }

bool decode(std::span<const Message> transaction, std::vector<Command>& out) {
  out.clear();
  Bytes joined;
  std::optional<std::uint8_t> continued_type;
  for (const Message& message : transaction) {
    Reader in(message);
    const std::uint8_t type = in.u8();
    const std::uint8_t flags = in.u8();
    const std::uint8_t length = in.u8();
    const std::uint8_t reserved = in.u8();
    ByteView body = in.take(length);
    if (!in.ok() || reserved != 0 || flags > flag_commit) return false;
    if (continued_type.value_or(type) != type) return false;
    if (continued_type || flags == flag_continued) {
      joined.insert(joined.end(), body.begin(), body.end());
      body = joined;
    }
    continued_type = type;
    if (flags == flag_continued) continue;
    if (!decode_command(type, body, out)) return false;
    continued_type.reset();
    joined.clear();
  }
  return !continued_type;
}

bool decode(std::uint8_t type, ByteView body, std::vector<Command>& out) {
  return decode_command(type, body, out);
}

Message encode(const Event& event) {
  Bytes body;
  Writer out(body);
  out.u64(event.position);
  if (event.refusal) out.u8(raw(event.refusal->cause)).u8(raw(event.refusal->table));
  return frame(event_type, flag_commit, body);
}

std::optional<Event> decode_event(const Message& message) {
  if (message[0] != event_type || message[2] > body_size) return std::nullopt;
  Reader in(ByteView(message).subspan(header_size, message[2]));
  Event event{in.u64(), std::nullopt};
  if (!in.empty()) {
    const Refusal refusal{Refusal::Cause{in.u8()}, Table{in.u8()}};
    if (refusal.cause > Refusal::Cause::table_full || refusal.table > Table::route) {
      return std::nullopt;
    }
    event.refusal = refusal;
  }
  if (!in.ok() || !in.empty()) return std::nullopt;
  return event;
}

}  // namespace segue::ring
