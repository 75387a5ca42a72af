// The commands that the control process sends to the data plane. docs/ring.md gives the encoding.
//
//   route -> target -> FC array -> [class] -> group ... -> segment list -> next hop
//
// The producer chooses an ID for each object. Groups and lists are immutable; a target, an FC array
// or a next hop is replaced atomically. After its ID is released, an object lives on for as long as
// another object points to it.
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
#include "lib/srv6/service.hpp"

namespace segue::ring {

enum class Table : std::uint8_t { next_hop, list, group, fc_array, target, route };

/// The number of tables whose entries have IDs, which is all of them except the route table.
inline constexpr unsigned object_tables = raw(Table::route);

/// An ID together with the table that it belongs to.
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

/// Delivers a packet to this node's own IP stack. The format has no action kind for this, so it is
/// encoded as a drop with the reason `for_host`. On an interface without a TAP, it is that drop.
struct ToHost {
  friend bool operator==(ToHost, ToHost) = default;
};

/// What to do with a packet: drop it, forward it natively, encapsulate it, choose a group member by
/// flow hash, or deliver it locally. The order of the first four is part of the format.
using Action = std::variant<DropReason, NextHopId, ListId, GroupId, ToHost>;

struct Member {
  Action action;
  Weight weight{1};
  /// Determines which flows hash to this member. A member keeps its flows while its key is
  /// unchanged.
  std::uint32_t key = 0;

  friend bool operator==(const Member&, const Member&) = default;
};

struct PutNextHop {
  NextHopId id;
  std::optional<Adjacency> adjacency;  ///< If not set, packets are dropped as `unreachable`.
  friend bool operator==(const PutNextHop&, const PutNextHop&) = default;
};

struct WeightedAdjacency {
  Adjacency adjacency;
  Weight weight{1};
  friend bool operator==(const WeightedAdjacency&, const WeightedAdjacency&) = default;
};

/// An ECMP next hop, which spreads flows over several neighbors by weight.
struct PutMultipath {
  NextHopId id;
  std::vector<WeightedAdjacency> members;
  friend bool operator==(const PutMultipath&, const PutMultipath&) = default;
};

/// The next hop of a connected subnet. The packet's destination is the neighbor, and its MAC
/// address has not been resolved yet.
struct PutOnLink {
  NextHopId id;
  InterfaceId interface{};
  friend bool operator==(const PutOnLink&, const PutOnLink&) = default;
};

/// Sets the source addresses of ICMP errors about packets received on an interface.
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
  /// A service SID replaces the list's SIDs instead of being appended to them.
  bool is_igp_path = false;
  /// What is in use of the last SID, if it is a uSID container that a service SID may be packed
  /// into.
  SidExtent container{};
  friend bool operator==(const AddList&, const AddList&) = default;
};

struct AddGroup {
  GroupId id;
  std::vector<Member> members;
  friend bool operator==(const AddGroup&, const AddGroup&) = default;
};

/// Adds a group that sends all flows to its first live member.
struct AddFailover {
  GroupId id;
  std::vector<Action> members;
  friend bool operator==(const AddFailover&, const AddFailover&) = default;
};

/// Starts probing a list. Lists with the same SIDs and probe parameters share one session.
struct AddProbe {
  ListId list;
  Probing probing;
  bool carries_traffic = true;  ///< If false, the list exists only to be probed.
  friend bool operator==(const AddProbe&, const AddProbe&) = default;
};

/// The FRR actions of one forwarding class, for packets whose segment list or link has failed.
struct Backup {
  /// Searched for a live member, instead of the class's own entry.
  std::optional<Action> alternatives{};
  std::optional<Action> last_resort{};  ///< Used if the search finds no live member.

  friend bool operator==(const Backup&, const Backup&) = default;
};

struct PutFcArray {
  FcArrayId id;
  std::array<Action, forwarding_classes> entries;
  std::vector<Backup> backups{};  ///< Either empty, or one for each class.
  friend bool operator==(const PutFcArray&, const PutFcArray&) = default;
};

/// Sets the segment lists that carry an interface's packets while its link is down.
struct PutBypass {
  InterfaceId interface{};
  std::optional<FcArrayId> fc_array;
  friend bool operator==(const PutBypass&, const PutBypass&) = default;
};

/// Replaces the settings, other than tables, that can change while the data plane runs.
struct PutSettings {
  DscpTable classifier = class_selector_table();
  Reflector reflector{};
  friend bool operator==(const PutSettings&, const PutSettings&) = default;
};

/// Stages a rule, which takes effect with the next PutClassifier.
struct StageRule {
  std::uint16_t position = 0;
  std::uint16_t counter = 0;  ///< An index below max_rule_counters. The counter is never cleared.
  Rule rule{};
  /// Where to steer matching packets. While this target drops as `no_route`, the packet's own route
  /// is used instead.
  std::optional<TargetId> target{};
  friend bool operator==(const StageRule&, const StageRule&) = default;
};

/// Compiles the first `rules` staged rules, and then swaps in the new classifier. If `settings` is
/// not set, the classifier is removed.
struct PutClassifier {
  std::optional<ClassifierSettings> settings{};
  std::uint16_t rules = 0;
  friend bool operator==(const PutClassifier&, const PutClassifier&) = default;
};

struct TargetShare {
  TargetId target;
  std::uint32_t key = 0;  ///< Has the same meaning as Member::key.
  friend bool operator==(const TargetShare&, const TargetShare&) = default;
};

/// What a target does in addition to selecting an FC array: nothing, run a local SID's behavior,
/// add a service SID to the encapsulation, or spread flows equally over other targets (ECMP). In
/// the last case, the other targets' own shares and local SIDs are ignored.
using TargetRole = std::variant<std::monostate, LocalSid, Service, std::vector<TargetShare>>;

struct PutTarget {
  TargetId id;
  FcArrayId fc_array;
  TargetRole role{};  ///< Fixed by the first PutTarget for this target.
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

/// Marks the stages of a producer's state replay. Each must be a transaction of its own.
enum class SyncPoint : std::uint8_t {
  begin_replay,  ///< A new producer starts: all IDs are released, and all routes become stale.
  end_replay,    ///< Routes that are still stale are removed.
  forward,       ///< The tables are complete enough to use, so the lcores start polling.
};

/// The order is part of the format, so add new commands at the end.
using Command =
    std::variant<PutNextHop, AddList, AddGroup, PutFcArray, PutTarget, PutRoute, RemoveRoute,
                 Release, SyncPoint, PutMultipath, PutOnLink, PutInterface, AddFailover, AddProbe,
                 PutBypass, PutSettings, StageRule, PutClassifier>;

/// Why the data plane refused a transaction. A refused transaction changes nothing.
struct Refusal {
  enum class Cause : std::uint8_t { malformed, unknown_id, id_in_use, table_full };

  Cause cause = Cause::malformed;
  Table table{};

  friend bool operator==(const Refusal&, const Refusal&) = default;
};

std::string to_string(const Refusal& refusal);

}  // namespace segue::ring
