#pragma once

#include <absl/container/inlined_vector.h>

#include <optional>
#include <string>

#include "lib/ring/commands.hpp"

namespace segue::control {

/// Routes in a row over which one address may resolve, the IGP's included.
inline constexpr unsigned max_recursion = 8;

/// How near an address is. One on a link lies in a subnet, and its MAC address is not known.
enum class Proximity : std::uint8_t { remote, on_link, neighbor };

/// Where the search for an address ended, if it found no gateway.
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
  std::optional<IpAddress> gateway{};  ///< The first; absent if no route leads to one.
  Proximity proximity = Proximity::remote;
  DeadEnd dead_end = DeadEnd::no_route;
  std::uint32_t cost = 0;                ///< The metric of the kernel route that it comes down to.
  absl::InlinedVector<Step, 1> steps{};  ///< The address's own route is the last.

  bool is_reachable() const { return !adjacencies.empty(); }
  bool is_this_node() const {
    return dead_end == DeadEnd::own_address || dead_end == DeadEnd::own_sid;
  }

  /// Why not, if it is not reachable.
  std::string obstacle() const;

  friend bool operator==(const Reach&, const Reach&) = default;
};

}  // namespace segue::control
