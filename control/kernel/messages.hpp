// Decodes the rtnetlink messages that the netlink cache needs.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "lib/net/address.hpp"
#include "lib/net/drop_reason.hpp"
#include "lib/policy/terms.hpp"

namespace segue::kernel {

/// The kernel's interface index (ifindex).
enum class LinkIndex : std::uint32_t {};

inline constexpr LinkIndex loopback{1};

struct Link {
  LinkIndex index{};
  bool up = false;  ///< Administratively up, and has carrier.
  /// The link is a dummy or a bridge that is administratively up and has no master, so its
  /// addresses are treated like those of `lo`.
  bool is_like_loopback = false;
  std::uint32_t carrier_changes = 0;
};

struct Address {
  LinkIndex link{};
  InterfaceAddress address;

  friend auto operator<=>(const Address&, const Address&) = default;
};

struct Neighbor {
  enum class State : std::uint8_t { unknown, failed, stale, fresh };

  LinkIndex link{};
  IpAddress address;
  State state = State::unknown;
  MacAddress mac{};        ///< Valid if the state is stale or fresh.
  bool is_static = false;  ///< The kernel did not learn it by ARP or neighbor discovery.
};

struct RoutePath {
  LinkIndex link{};
  std::optional<IpAddress> gateway{};
  Weight weight{1};

  friend bool operator==(const RoutePath&, const RoutePath&) = default;
};

/// Excludes dead paths, and paths on which the kernel would encapsulate.
using RoutePaths = std::vector<RoutePath>;

struct NextHopObject {
  struct Member {
    std::uint32_t id;
    Weight weight;
    friend bool operator==(const Member&, const Member&) = default;
  };

  std::uint32_t id = 0;
  bool is_blackhole = false;
  RoutePaths paths{};             ///< At most one path.
  std::vector<Member> members{};  ///< Set if the object is a group.

  friend bool operator==(const NextHopObject&, const NextHopObject&) = default;
};

/// Routing daemons put the administrative distance in the top octet of a route's metric. Distance
/// 255 marks the `unreachable default` route that ends the lookup in a VRF's table.
constexpr bool is_last_resort(std::uint32_t metric) { return metric >> 24 == 255; }

/// A route in the main table. It has a drop reason, a next-hop object, or its own paths.
struct Route {
  Prefix prefix;
  std::uint32_t metric = 0;
  std::optional<DropReason> drop{};
  std::uint32_t object = 0;
  RoutePaths paths{};

  friend bool operator==(const Route&, const Route&) = default;
};

struct Change {
  enum class Kind : std::uint8_t { dumped, added, replaced, removed };

  Kind kind;
  std::variant<Link, Address, Neighbor, NextHopObject, Route> subject;
};

/// A decoded netlink message. `change` is empty if the message is malformed or irrelevant.
struct Message {
  std::optional<Change> change{};
  bool ends_dump = false;
  int error = 0;  ///< The errno, if the dump was refused or cut short.
  /// The table changed during the dump, so the dump may be incomplete.
  bool is_interrupted = false;
};

/// Only dump requests carry a sequence number, so an error with this number ends a dump.
inline constexpr std::uint32_t dump_sequence = 1;

/// Reads the next message from a datagram.
Message read_message(Reader& datagram);

}  // namespace segue::kernel
