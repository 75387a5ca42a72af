// The unicast routes from all sources, and the best for each prefix.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/inlined_vector.h>

#include "control/rib/decision.hpp"
#include "control/rib/steering.hpp"
#include "control/rib/sweep.hpp"

namespace segue::control {

/// The most trusted first.
enum class Protocol : std::uint8_t { local, neighbor, connected, configured, bgp };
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
  using Map = absl::btree_map<Prefix, Entry>;

  /// Starts with the routes that the configuration gives or implies.
  RouteTable(const config::Config& config, Underlay& underlay, SteeringTable& steerings);

  /// Replaces the route from the same protocol, or for BGP the same peer.
  void set(const Prefix& prefix, std::shared_ptr<const Route> route);
  void withdraw(const Prefix& prefix, const Feed& feed);

  /// Starts to remove the routes whose feed no longer supplies them.
  void sweep() { sweep_.restart({IpAddress{IpFamily::ipv4}, 0}); }

  /// Sweeps, and selects again where a next hop began or ceased to resolve.
  void work(Budget& budget);
  bool is_settled() const;

  /// The prefixes that now have another steering, or none.
  WorkQueue<Prefix>& changed() { return changed_; }

  const Entry* find(const Prefix& prefix) const;
  const Map& all() const { return entries_; }

 private:
  /// Removes the routes that `doomed` picks, adds `fresh` if it is set, and selects again.
  void update(Map::iterator entry, auto doomed, std::shared_ptr<const Route> fresh = nullptr);
  bool belongs_in_underlay(const Route& route) const;

  Underlay& underlay_;
  SteeringTable& steerings_;
  Map entries_;
  Sweep<Prefix> sweep_;
  std::vector<Prefix> unsettled_;
  WorkQueue<Prefix> changed_;
};

}  // namespace segue::control
