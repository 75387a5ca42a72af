// The part of the C API that changes the tables. Each call stages ring commands, which the engine
// validates and applies in segue_commit().

#include "dataplane/api/handles.hpp"
#include "lib/ring/classifier_codec.hpp"

using namespace segue;

namespace {

constexpr std::size_t max_staged_changes = 4096;

/// Stages one change: `make` appends its commands. The first error is saved for segue_commit(), and
/// later changes are ignored.
void stage(segue_engine* engine, auto make) noexcept {
  if (engine->staging_error.text[0] != 0) return;
  api::guarded(&engine->staging_error, [&]() -> Result<> {
    if (engine->ring) return fail("this engine is programmed by segue-control");
    if (++engine->changes > max_staged_changes)
      return fail("a commit has up to {} changes", max_staged_changes);
    return make(engine->staged).map_error([&](const std::string& cause) {
      return fmt::format("change {}: {}", engine->changes, cause);
    });
  });
}

using Commands = std::vector<ring::Command>;

Result<ring::Action> action_of(const segue_action& action) {
  switch (action.kind) {
    case SEGUE_NONE: return DropReason::blackhole;
    case SEGUE_NEXT_HOP: return ring::NextHopId{action.id};
    case SEGUE_LIST: return ring::ListId{action.id};
    case SEGUE_GROUP: return ring::GroupId{action.id};
    default: return fail("an action has no kind {}", action.kind);
  }
}

Result<RouteKey> key_of(const segue_prefix& given) {
  Bytes octets{given.version, given.length};
  Writer(octets).bytes(given.address);
  Reader in(octets);
  Prefix prefix;
  if (!ring::get(in, prefix))
    return fail("a prefix has version 4 or 6, and no bit set past a length that suits it");
  return RouteKey{prefix};
}

}  // namespace

void segue_put_next_hop(segue_engine* engine, uint32_t id, uint32_t port, const uint8_t* mac) {
  stage(engine, [&](Commands& out) -> Result<> {
    if (mac != nullptr && port >= engine->ports) return fail("there is no port {}", port);
    ring::PutNextHop command{{id}, std::nullopt};
    if (mac != nullptr)
      command.adjacency = {static_cast<InterfaceId>(port),
                           {Reader({mac, sizeof(MacAddress)}).array<6>()}};
    out.emplace_back(command);
    return {};
  });
}

void segue_add_list(segue_engine* engine, uint32_t id, uint32_t next_hop, const void* sids,
                    uint32_t count) {
  stage(engine, [&](Commands& out) -> Result<> {
    if (count == 0 || count > max_segments) return fail("a list has 1 to {} SIDs", max_segments);
    const auto* first = static_cast<const Sid*>(sids);
    out.emplace_back(ring::AddList{{id}, {next_hop}, {first, first + count}});
    return {};
  });
}

void segue_add_group(segue_engine* engine, uint32_t id, const segue_member* members,
                     uint32_t count) {
  stage(engine, [&](Commands& out) -> Result<> {
    if (count == 0 || count > max_branches)
      return fail("a group has 1 to {} members", max_branches);
    ring::AddGroup command{{id}, {}};
    for (const segue_member& member : std::span(members, count)) {
      const auto action = action_of(member.action);
      if (!action) return tl::unexpected(action.error());
      command.members.push_back({*action, Weight{member.weight}, member.key});
    }
    out.emplace_back(std::move(command));
    return {};
  });
}

void segue_put_policy(segue_engine* engine, uint32_t id, const segue_action* classes) {
  stage(engine, [&](Commands& out) -> Result<> {
    ring::PutFcArray command{{id}, {}};
    for (unsigned i = 0; i < forwarding_classes; ++i) {
      const auto action = action_of(classes[i]);
      if (!action) return tl::unexpected(action.error());
      command.entries[i] = *action;
    }
    out.insert(out.end(), {command, ring::PutTarget{{id}, {id}}});
    return {};
  });
}

void segue_put_route(segue_engine* engine, const segue_prefix* prefix, uint32_t policy) {
  stage(engine, [&](Commands& out) {
    return key_of(*prefix).map(
        [&](const RouteKey& key) { out.emplace_back(ring::PutRoute{key, {policy}}); });
  });
}

void segue_remove_route(segue_engine* engine, const segue_prefix* prefix) {
  stage(engine, [&](Commands& out) {
    return key_of(*prefix).map(
        [&](const RouteKey& key) { out.emplace_back(ring::RemoveRoute{key}); });
  });
}

void segue_release(segue_engine* engine, uint32_t kind, uint32_t id) {
  stage(engine, [&](Commands& out) -> Result<> {
    if (kind == SEGUE_NONE || kind > SEGUE_POLICY)
      return fail("there is no kind {} to release", kind);
    if (kind == SEGUE_POLICY) out.emplace_back(ring::Release{{ring::Table::target, id}});
    out.emplace_back(ring::Release{{static_cast<ring::Table>(kind - SEGUE_NEXT_HOP), id}});
    return {};
  });
}

void segue_put_dscp_table(segue_engine* engine, const uint8_t* classes) {
  stage(engine, [&](Commands& out) {
    ring::PutSettings command;
    std::transform(classes, classes + dscp_values, command.classifier.begin(),
                   [](std::uint8_t each) { return ForwardingClass{each}; });
    out.emplace_back(std::move(command));
    return Result<>();
  });
}

void segue_stage_command(segue_engine* engine, uint8_t type, const void* body, size_t size) {
  stage(engine, [&](Commands& out) -> Result<> {
    if (!ring::decode(type, {static_cast<const std::uint8_t*>(body), size}, out))
      return fail("that is no command of type {}", type);
    return {};
  });
}

int segue_commit(segue_engine* engine, segue_error* error) {
  const Commands staged = std::exchange(engine->staged, {});
  const segue_error staging_error = std::exchange(engine->staging_error, {});
  engine->changes = 0;
  return api::guarded(error, [&]() -> Result<> {
    if (staging_error.text[0] != 0) return tl::unexpected(std::string(staging_error.text));
    if (staged.empty()) return {};
    const auto outcome = engine->engine->apply(staged);
    engine->engine->reclaim();
    return outcome.map_error([](const ring::Refusal& refusal) { return to_string(refusal); });
  });
}
