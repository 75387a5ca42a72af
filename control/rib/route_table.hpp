// The unicast routes from all sources, and the best for each prefix.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/inlined_vector.h>

#include "control/rib/decision.hpp"
#include "control/rib/steering.hpp"
#include "control/rib/sweep.hpp"

namespace segue::control {

/// The most trusted first.
enum class Protocol : std::uint8_t {
  local_sid,
  local,
  neighbor,
  connected,
  configured,
  kernel,
  learned_neighbor,
  bgp
};
std::string_view to_string(Protocol protocol);

/// All of a route but its prefix. The prefixes of one UPDATE share it.
struct Route {
  Protocol protocol = Protocol::configured;
  std::shared_ptr<Steering> steering;
  Rank rank{};  ///< Of a BGP route, as is the AS path.
  bgp::AsPath as_path{};
};

class RouteTable : Pinned {
 public:
  struct Entry {
    absl::InlinedVector<std::shared_ptr<const Route>, 1> routes;
    const Route* best = nullptr;
    SteeringId steering{};  ///< That of the best, or 0.
  };
  using Map = absl::btree_map<RouteKey, Entry>;

  /// Starts with the static routes and neighbors, and the local SIDs.
  RouteTable(const config::Config& config, Underlay& underlay, SteeringTable& steerings);

  /// Replaces the route from the same protocol, or for BGP the same peer.
  void set(const RouteKey& key, std::shared_ptr<const Route> route);
  void withdraw(const RouteKey& key, const Feed& feed);

  /// The same for a protocol that has one route to a prefix at most. With no `way`, removes it.
  void set(const RouteKey& key, Protocol protocol, const std::optional<SteeringKey>& way);

  /// Starts to remove the routes whose feed no longer supplies them.
  void sweep() { sweep_.restart({{IpAddress{IpFamily::ipv4}, 0}}); }

  /// Sweeps, and selects again where a next hop began or ceased to resolve.
  void work(Budget& budget);
  bool is_settled() const;

  /// The prefixes that now have another steering, or none.
  WorkQueue<RouteKey>& changed() { return changed_; }

  const Entry* find(const RouteKey& key) const;
  const Map& all() const { return entries_; }

 private:
  /// Removes the routes that `doomed` picks, adds `fresh` if it is set, and selects again.
  void update(Map::iterator entry, auto doomed, std::shared_ptr<const Route> fresh = nullptr);

  Underlay& underlay_;
  SteeringTable& steerings_;
  Map entries_;
  Sweep<RouteKey> sweep_;
  std::vector<RouteKey> unsettled_;
  WorkQueue<RouteKey> changed_;
};

}  // namespace segue::control
