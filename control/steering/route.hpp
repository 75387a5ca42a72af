// A route, and the routes of one prefix. A full table has millions of these, so their sizes decide
// the memory of the control process.
#pragma once

#include <absl/container/inlined_vector.h>
#include <boost/smart_ptr/intrusive_ptr.hpp>
#include <boost/smart_ptr/intrusive_ref_counter.hpp>

#include "control/bgp/rib/best_path.hpp"
#include "control/steering/next_hop_table.hpp"
#include "lib/base/shared_value.hpp"

namespace segue::control {

/// The source of a route, the most preferred first.
enum class Protocol : std::uint8_t {
  local_sid,
  local,
  loopback,  ///< One of this node's addresses that is on no port.
  neighbor,
  binding_sid,
  connected,
  configured,
  kernel,
  learned_neighbor,
  bgp,
  last_resort  ///< A kernel route of distance 255.
};

constexpr std::string_view to_string(Protocol protocol) {
  constexpr std::array names{"sid",    "local",  "local",    "neighbor", "binding-sid", "connected",
                             "static", "kernel", "neighbor", "bgp",      "kernel"};
  return names[raw(protocol)];
}

/// What a BGP route asks for and is denied. Few routes have any of this.
struct RouteRestrictions {
  /// A service SID that is ignored because the peer is not trusted.
  std::optional<Sid> ignored_sid{};
  /// Colors that the route carries, but may not be steered by.
  std::vector<Color> barred_colors{};
  std::string ineligible_reason{};  ///< Why the route cannot be best. Empty if it can.

  friend bool operator==(const RouteRestrictions&, const RouteRestrictions&) = default;
};

/// A route without its prefix. The prefixes of one UPDATE share one Route.
struct Route : boost::intrusive_ref_counter<Route, boost::thread_unsafe_counter> {
  Route(Protocol protocol, std::shared_ptr<ResolvedNextHop> next_hop)
      : protocol(protocol), next_hop(std::move(next_hop)) {}

  bool is_eligible() const { return !restrictions || restrictions->ineligible_reason.empty(); }

  Protocol protocol;
  std::uint32_t cost = 0;  ///< The metric of a kernel route.
  std::shared_ptr<ResolvedNextHop> next_hop;
  SharedValue<RouteRestrictions> restrictions;  ///< This field and those below are for BGP only.
  Rank rank;
  PathName name;
  bgp::PackedAsPath as_path;
};

using SharedRoute = boost::intrusive_ptr<const Route>;

/// One of a prefix's routes, with the link to the prefix from the route's next hop.
struct HeldRoute : RouteUse {
  const Route& operator*() const { return *route; }
  const Route* operator->() const { return route.get(); }

  SharedRoute route;
};

struct RouteEntry : Pinned {
  explicit RouteEntry(const RouteKey& key) : key(key) {}

  const RouteKey key;
  bool is_changed = false;  ///< The entry is waiting for the installer.
  /// The BGP routes have several next hops, so the next hops' costs may decide the best path.
  bool is_contested = false;
  const Route* best = nullptr;
  /// The best route's next hop, or the multipath next hop. 0 if there is no best route.
  ResolvedNextHopId next_hop{};
  /// In order of arrival. Two fit without an allocation, since route reflectors come in pairs.
  absl::InlinedVector<HeldRoute, 2> routes;
};

}  // namespace segue::control
