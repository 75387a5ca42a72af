// The result of resolving an address in the underlay.
#pragma once

#include <absl/container/inlined_vector.h>

#include <optional>
#include <string>

#include "lib/ring/commands.hpp"

namespace segue::control {

/// The most routes, including the IGP route, that one address may resolve over recursively.
inline constexpr unsigned max_recursion = 8;

/// How near an address is. `on_link` means that it is in a connected subnet, but is not a neighbor
/// with a known MAC address.
enum class Proximity : std::uint8_t { remote, on_link, neighbor };

/// Why the search for an address found no gateway.
enum class DeadEnd : std::uint8_t {
  no_route,
  own_address,
  own_sid,
  discard_route,
  default_route,
  recursive_default_route,
  not_in_the_core,
  unresolved_route,
  too_deep,
};

/// How an address is reached, or why it is not.
struct Reach {
  /// A route that the address resolves over.
  struct Step {
    Prefix prefix;
    IpAddress next_hop{};  ///< Unspecified for a kernel route.

    friend bool operator==(const Step&, const Step&) = default;
  };

  absl::InlinedVector<ring::WeightedAdjacency, 1> adjacencies{};
  /// The first gateway. Absent if no route leads to a gateway.
  std::optional<IpAddress> gateway{};
  Proximity proximity = Proximity::remote;
  DeadEnd dead_end = DeadEnd::no_route;
  std::uint32_t cost = 0;  ///< The metric of the kernel route at the end of the recursion.
  /// The route that covers the address itself comes last.
  absl::InlinedVector<Step, 1> steps{};

  bool is_reachable() const { return !adjacencies.empty(); }
  bool is_this_node() const {
    return dead_end == DeadEnd::own_address || dead_end == DeadEnd::own_sid;
  }

  /// Returns the reason why the address is unreachable.
  std::string why_unreachable() const;

  friend bool operator==(const Reach&, const Reach&) = default;
};

}  // namespace segue::control
