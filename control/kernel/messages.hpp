// The kernel's routing netlink messages, as far as the mirror needs them.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "lib/net/address.hpp"
#include "lib/net/drop_reason.hpp"
#include "lib/policy/terms.hpp"

namespace segue::kernel {

/// The kernel's number for a network interface.
enum class LinkIndex : std::uint32_t {};

inline constexpr LinkIndex loopback{1};

struct Link {
  LinkIndex index{};
  bool up = false;  ///< By its operator and by its carrier.
  /// It is a dummy or a bridge that is not shut down, and so holds addresses as `lo` does.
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
  MacAddress mac{};        ///< If it is stale or fresh.
  bool is_static = false;  ///< The kernel did not learn it by ARP or neighbor discovery.
};

struct Path {
  LinkIndex link{};
  std::optional<IpAddress> gateway{};
  Weight weight{1};

  friend bool operator==(const Path&, const Path&) = default;
};

/// Without those that are dead, or that the kernel would encapsulate on.
using Paths = std::vector<Path>;

struct NextHopObject {
  struct Member {
    std::uint32_t id;
    Weight weight;
    friend bool operator==(const Member&, const Member&) = default;
  };

  std::uint32_t id = 0;
  bool is_blackhole = false;
  Paths paths{};                  ///< One at most.
  std::vector<Member> members{};  ///< Of a group.

  friend bool operator==(const NextHopObject&, const NextHopObject&) = default;
};

/// Linux's daemons put the administrative distance in the top octet of a route's metric. One of 255
/// marks the `unreachable default` that ends the search in a VRF's table.
constexpr bool is_last_resort(std::uint32_t metric) { return metric >> 24 == 255; }

/// Of the main table. It has a drop, a next-hop object or paths.
struct Route {
  Prefix prefix;
  std::uint32_t metric = 0;
  std::optional<DropReason> drop{};
  std::uint32_t object = 0;
  Paths paths{};

  friend bool operator==(const Route&, const Route&) = default;
};

struct Change {
  enum class Kind : std::uint8_t { dumped, added, replaced, removed };

  Kind kind;
  std::variant<Link, Address, Neighbor, NextHopObject, Route> subject;
};

/// One that is malformed, or of no interest, says nothing.
struct Message {
  std::optional<Change> change{};
  bool ends_dump = false;
  int error = 0;         ///< If the dump was refused or cut short.
  bool is_torn = false;  ///< The table changed under the dump, which may have missed something.
};

/// Only dumps are sent with a sequence number, so an error that has one ends a dump.
inline constexpr std::uint32_t dump_sequence = 1;

/// Takes the next message from a datagram.
Message read_message(Reader& datagram);

}  // namespace segue::kernel
