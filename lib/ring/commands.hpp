// What the control process can ask of the data plane. docs/ring.md has the bytes.
//
//   route -> target -> FC array -> [class] -> group ... -> segment list -> next hop
//
// The producer names each object by an id of its own choosing. Groups and lists never change; a
// target, an FC array and a next hop are replaced in one step. An object lives on after its id is
// released, for as long as another object points at it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "lib/classify/rule.hpp"
#include "lib/net/drop_reason.hpp"
#include "lib/net/port.hpp"
#include "lib/policy/liveness.hpp"
#include "lib/policy/terms.hpp"
#include "lib/srv6/behavior.hpp"

namespace segue::ring {

enum class Table : std::uint8_t { next_hop, list, group, fc_array, target, route };

/// The tables whose entries have ids: all but the routes.
inline constexpr unsigned object_tables = raw(Table::route);

/// An id in any table.
struct Handle {
  Table table{};
  std::uint32_t index = 0;

  friend bool operator==(const Handle&, const Handle&) = default;
};

template <Table Which>
struct Id {
  static constexpr Table table = Which;
  std::uint32_t index = 0;

  Handle handle() const { return {Which, index}; }
  friend bool operator==(const Id&, const Id&) = default;
};

using NextHopId = Id<Table::next_hop>;
using ListId = Id<Table::list>;
using GroupId = Id<Table::group>;
using FcArrayId = Id<Table::fc_array>;
using TargetId = Id<Table::target>;

/// Delivers a packet to this node's own IP stack. The format has no kind for it: it is written as a
/// drop with the reason `for_host`, which is what it becomes on an interface with no TAP.
struct ToHost {
  friend bool operator==(ToHost, ToHost) = default;
};

/// Drop, forward as it is, encapsulate, choose by flow, or deliver locally. The order of the first
/// four is part of the format.
using Action = std::variant<DropReason, NextHopId, ListId, GroupId, ToHost>;

struct Member {
  Action action;
  Weight weight{1};
  /// Decides which flows the member wins. While it stays the same, the member keeps its flows.
  std::uint32_t key = 0;

  friend bool operator==(const Member&, const Member&) = default;
};

struct PutNextHop {
  NextHopId id;
  std::optional<Adjacency> adjacency;  ///< Without one, packets drop as `unreachable`.
  friend bool operator==(const PutNextHop&, const PutNextHop&) = default;
};

struct WeightedAdjacency {
  Adjacency adjacency;
  Weight weight{1};
  friend bool operator==(const WeightedAdjacency&, const WeightedAdjacency&) = default;
};

/// A next hop that shares flows among several neighbors.
struct PutMultipath {
  NextHopId id;
  std::vector<WeightedAdjacency> members;
  friend bool operator==(const PutMultipath&, const PutMultipath&) = default;
};

/// A next hop that is the packet's destination itself, whose MAC address is yet to be found.
struct PutOnLink {
  NextHopId id;
  InterfaceId interface{};
  friend bool operator==(const PutOnLink&, const PutOnLink&) = default;
};

/// The addresses from which ICMP errors answer the packets of an interface.
struct PutInterface {
  InterfaceId interface{};
  IpAddress ipv4{IpFamily::ipv4};
  IpAddress ipv6{};
  friend bool operator==(const PutInterface&, const PutInterface&) = default;
};

struct AddList {
  ListId id;
  NextHopId next_hop;
  std::vector<Sid> sids;  ///< In travel order.
  bool is_igp_path =
      false;  ///< A service SID takes the place of its SIDs, and does not follow them.
  friend bool operator==(const AddList&, const AddList&) = default;
};

struct AddGroup {
  GroupId id;
  std::vector<Member> members;
  friend bool operator==(const AddGroup&, const AddGroup&) = default;
};

/// A group whose flows all go to the first member that is alive.
struct AddFailover {
  GroupId id;
  std::vector<Action> members;
  friend bool operator==(const AddFailover&, const AddFailover&) = default;
};

/// Has a list probed. Lists with the same SIDs and probing share one session.
struct AddProbe {
  ListId list;
  Probing probing;
  bool carries_traffic = true;  ///< If not, the list is there only to be probed.
  friend bool operator==(const AddProbe&, const AddProbe&) = default;
};

/// What a class does with a packet whose list or link has failed.
struct Backup {
  std::optional<Action> alternatives{};  ///< Searched in place of the class's entry.
  std::optional<Action> last_resort{};

  friend bool operator==(const Backup&, const Backup&) = default;
};

struct PutFcArray {
  FcArrayId id;
  std::array<Action, forwarding_classes> entries;
  std::vector<Backup> backups{};  ///< One for each class, or none at all.
  friend bool operator==(const PutFcArray&, const PutFcArray&) = default;
};

/// The lists that take an interface's packets while its link is down.
struct PutBypass {
  InterfaceId interface{};
  std::optional<FcArrayId> fc_array;
  friend bool operator==(const PutBypass&, const PutBypass&) = default;
};

/// What can change in a running data plane, besides its tables.
struct PutSettings {
  DscpTable classifier = class_selector_table();
  Reflector reflector{};
  friend bool operator==(const PutSettings&, const PutSettings&) = default;
};

/// Sets a rule aside for the next PutClassifier.
struct StageRule {
  std::uint16_t position = 0;
  std::uint16_t counter = 0;  ///< Below max_rule_counters. It is never cleared.
  Rule rule{};
  std::optional<TargetId> target{};  ///< While that drops as `no_route`, the route decides.
  friend bool operator==(const StageRule&, const StageRule&) = default;
};

/// Compiles the first `rules` that were staged, and then swaps the classifier. With no settings,
/// there is to be none.
struct PutClassifier {
  std::optional<ClassifierSettings> settings{};
  std::uint16_t rules = 0;
  friend bool operator==(const PutClassifier&, const PutClassifier&) = default;
};

struct TargetShare {
  TargetId target;
  std::uint32_t key = 0;  ///< As a Member's.
  friend bool operator==(const TargetShare&, const TargetShare&) = default;
};

/// What a target does besides: nothing, end a segment, add a service SID to the encapsulation, or
/// share its flows equally among other targets, whose own shares and local SIDs then do not count.
using TargetRole = std::variant<std::monostate, LocalSid, Sid, std::vector<TargetShare>>;

struct PutTarget {
  TargetId id;
  FcArrayId fc_array;
  TargetRole role{};  ///< That of a target's first put stays for its life.
  friend bool operator==(const PutTarget&, const PutTarget&) = default;
};

struct PutRoute {
  RouteKey key;
  TargetId target;
  friend bool operator==(const PutRoute&, const PutRoute&) = default;
};

struct RemoveRoute {
  RouteKey key;
  friend bool operator==(const RemoveRoute&, const RemoveRoute&) = default;
};

struct Release {
  Handle handle;
  friend bool operator==(const Release&, const Release&) = default;
};

/// Steps in a producer's life. Each is a transaction of its own.
enum class SyncPoint : std::uint8_t {
  begin_replay,  ///< A new producer: all ids are released, and all routes count as stale.
  end_replay,    ///< Routes that are still stale are removed.
  forward,       ///< The tables are worth using: the lcores start to poll.
};

/// The order is part of the format: add at the end.
using Command =
    std::variant<PutNextHop, AddList, AddGroup, PutFcArray, PutTarget, PutRoute, RemoveRoute,
                 Release, SyncPoint, PutMultipath, PutOnLink, PutInterface, AddFailover, AddProbe,
                 PutBypass, PutSettings, StageRule, PutClassifier>;

/// Why a transaction changed nothing.
struct Refusal {
  enum class Cause : std::uint8_t { malformed, unknown_id, id_in_use, table_full };

  Cause cause = Cause::malformed;
  Table table{};

  friend bool operator==(const Refusal&, const Refusal&) = default;
};

std::string to_string(const Refusal& refusal);

}  // namespace segue::ring
