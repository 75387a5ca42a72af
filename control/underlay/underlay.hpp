// How to reach an address: a first SID, an endpoint or a route's next hop. The underlay holds only
// routes that lead straight to neighbors, so nothing in it resolves over a policy, or over itself.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <optional>
#include <string>

#include "control/underlay/gateway.hpp"
#include "lib/base/dependents.hpp"
#include "lib/base/work_queue.hpp"
#include "lib/config/config.hpp"
#include "lib/net/prefix_map.hpp"
#include "lib/ring/commands.hpp"

namespace segue::control {

/// How near an address is. One on a link lies in a subnet, and its MAC address is not known.
enum class Proximity : std::uint8_t { remote, on_link, neighbor };

struct Reach {
  absl::InlinedVector<ring::WeightedAdjacency, 1> adjacencies{};
  std::optional<IpAddress> gateway{};  ///< The first; absent if no route leads to one.
  Proximity proximity = Proximity::remote;
  std::uint32_t cost = 0;  ///< The metric of its route in the kernel.
  bool ends_here = false;  ///< Its route is a local SID or a blackhole.

  bool is_reachable() const { return !adjacencies.empty(); }

  /// Why not, if it is not reachable.
  std::string obstacle() const;

  friend bool operator==(const Reach&, const Reach&) = default;
};

class Underlay {
 public:
  struct Neighbor {
    Adjacency adjacency;
    bool is_static = false;
  };

  struct Way {
    Gateways gateways;
    std::uint32_t cost = 0;

    friend bool operator==(const Way&, const Way&) = default;
  };

  /// A link-local address can be on several links.
  using Neighbors = absl::btree_map<VrfAddress, absl::InlinedVector<Neighbor, 1>>;

  /// Starts with the static neighbors, which only the next call can change.
  explicit Underlay(const config::Config& config);
  void reconfigure(const config::Config& before, const config::Config& after);

  Reach resolve(const VrfAddress& where) const;

  /// The gateways that are known neighbors.
  Reach resolve(VrfId vrf, const Gateways& gateways) const;

  /// The interface whose subnet holds the address.
  std::optional<InterfaceId> link_of(const VrfAddress& where) const;

  const Neighbors& neighbors() const { return neighbors_; }

  /// Without the last argument, each of these removes. A route with no gateway ends at this node.
  void set_route(const RouteKey& key, const std::optional<Way>& way);
  void set_subnet(const RouteKey& key, std::optional<InterfaceId> interface);
  void set_neighbor(const VrfAddress& where, InterfaceId interface, std::optional<MacAddress> mac);

  /// While an address is watched, it joins changed() whenever it resolves differently.
  void watch(const VrfAddress& where);
  void unwatch(const VrfAddress& where);

  /// Likewise, whenever that neighbor comes, changes or goes. The gateway has an interface.
  void watch(VrfId vrf, const Gateway& gateway);
  void unwatch(VrfId vrf, const Gateway& gateway);

  WorkQueue<VrfAddress>& changed() { return changed_; }
  std::size_t pending() const { return changed_.size(); }

  /// What is watched and on a link, but no known neighbor. Each has its interface.
  std::vector<Gateway> missing_neighbors() const;

 private:
  struct Table {
    PrefixMap<InterfaceId> subnets;
    PrefixMap<Way> routes;
  };

  struct Watched {
    Reach reach;
    std::uint32_t watchers = 0;
  };

  const Adjacency* find_neighbor(const VrfAddress& where, std::optional<InterfaceId> on) const;
  void neighbor_changed(const VrfAddress& where, InterfaceId interface);
  void look_again(const RouteKey& within);
  void note(const VrfAddress& where, const Reach& reach);

  std::vector<Table> tables_;  ///< By VRF.
  Neighbors neighbors_;
  Dependents<VrfAddress, Prefix> routes_through_;
  absl::btree_map<VrfAddress, Watched> watched_;
  absl::flat_hash_set<VrfAddress> watched_on_link_;
  absl::flat_hash_map<std::pair<VrfAddress, InterfaceId>, std::uint32_t> watched_gateways_;
  WorkQueue<VrfAddress> changed_;
};

}  // namespace segue::control
