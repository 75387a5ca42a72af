// Resolves an address (a first SID, an endpoint or a route's next hop) to adjacencies. The underlay
// holds the connected subnets and the neighbors, and asks the route table about other addresses.
//
// Each search starts from scratch, and skips a prefix that it is already resolving. So no route
// resolves over itself, and the outcome never depends on the order in which the routes arrived.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>
#include <absl/container/flat_hash_set.h>
#include <tl/expected.hpp>

#include <memory>

#include "control/base/work_queue.hpp"
#include "control/underlay/gateway.hpp"
#include "control/underlay/reach.hpp"
#include "lib/config/bgp.hpp"
#include "lib/net/prefix_map.hpp"

namespace segue::config {
struct Config;
}

namespace segue::control {

class Underlay {
 public:
  struct Neighbor {
    Adjacency adjacency;
    bool is_static = false;
  };

  /// An address has several entries if it is on several links, as a link-local address can be.
  using Neighbors = absl::btree_map<VrfAddress, absl::InlinedVector<Neighbor, 1>>;

  /// The resolution of one address, including the next hops that it recurses through.
  class Search {
   public:
    explicit Search(const Underlay& underlay) : underlay_(underlay) {}

    Reach resolve(const VrfAddress& where);

    /// Resolves to those of the gateways that are known neighbors.
    Reach resolve(VrfId vrf, const Gateways& gateways);

    /// The addresses that the outcome depends on, starting with the address being resolved.
    std::span<const VrfAddress> visited() const { return visited_; }

   private:
    Reach by_routes(const VrfAddress& where, unsigned shortest);

    const Underlay& underlay_;
    absl::InlinedVector<Prefix, max_recursion> entered_;
    absl::InlinedVector<VrfAddress, 4> visited_;
    unsigned steps_ = 0;
    bool is_cut_short_ = false;
  };

  /// The underlay's view of the route table.
  class Routes {
   public:
    virtual ~Routes() = default;

    /// The longest prefix that has routes and contains all of `within`.
    virtual std::optional<Prefix> longest_match(const RouteKey& within) const = 0;

    /// Resolves the best of the prefix's routes that can carry underlay traffic. If there is no
    /// such route, the error says why, and the search continues with a shorter prefix.
    virtual tl::expected<Reach, DeadEnd> follow(const RouteKey& key, Search& search) const = 0;
  };

  /// Starts with the static neighbors, which only reconfigure() can change.
  explicit Underlay(const config::Config& config);
  void reconfigure(const config::Config& before, const config::Config& after);

  /// Sets the route table, or null if there is none.
  void use(const Routes* routes) { routes_ = routes; }

  Reach resolve(const VrfAddress& where) const;
  Reach resolve(VrfId vrf, const Gateways& gateways) const;

  /// The interface whose subnet holds the address.
  std::optional<InterfaceId> link_of(const VrfAddress& where) const;

  /// The port or VLAN that a BGP peer is on, if it is one hop away.
  std::optional<InterfaceId> link_to(const config::Peer& peer) const;

  const Neighbors& neighbors() const { return neighbors_; }

  /// Passing nullopt removes the subnet or the neighbor.
  void set_subnet(const RouteKey& key, std::optional<InterfaceId> interface);
  void set_neighbor(const VrfAddress& where, InterfaceId interface, std::optional<MacAddress> mac);

  /// Resolves again each watched address that is in the prefix, or depends on a next hop in it. The
  /// route table calls this when the prefix's routes change. If there are many such addresses,
  /// they are left to work(), and keep their earlier results until then.
  void resolve_again(const RouteKey& within);
  void work(Budget& budget);

  /// A watched address is added to changed() whenever it resolves differently. Calls are counted.
  void watch(const VrfAddress& where);
  void unwatch(const VrfAddress& where);

  WorkQueue<VrfAddress>& changed() { return changed_; }
  std::size_t pending() const { return changed_.size() + stale_.size() + (walk_ ? 1 : 0); }

  /// Returns the watched addresses that are on a connected link, but have no known MAC address.
  std::vector<Gateway> missing_neighbors() const;

 private:
  struct Resolution {
    Reach reach;
    /// The other addresses that `reach` depends on.
    absl::InlinedVector<VrfAddress, 1> next_hops;

    friend bool operator==(const Resolution&, const Resolution&) = default;
  };

  struct Watched {
    /// The SIDs of one locator resolve alike, so adjacent addresses share one result.
    std::shared_ptr<const Resolution> resolution;
    std::uint32_t watchers = 0;
  };
  using WatchedMap = absl::btree_map<VrfAddress, Watched>;

  /// A next hop, and a watched address that depends on it.
  using Recursion = std::pair<VrfAddress, VrfAddress>;

  /// How far resolve_again() has come in one prefix.
  struct Walk {
    explicit Walk(const RouteKey& prefix);

    RouteKey within;
    std::optional<VrfAddress> next_watched;  ///< Unset once the prefix's own addresses are done.
    Recursion next_recursion;
  };

  void add_static_neighbors(const config::Config& config);
  const Adjacency* find_neighbor(const VrfAddress& where) const;
  bool resume(Walk& walk, Budget& budget);
  bool refresh(WatchedMap::iterator watched);
  void forget(const VrfAddress& where, const Resolution& resolution);

  const Routes* routes_ = nullptr;
  bool resolves_via_default_;
  std::vector<PrefixMap<InterfaceId>> subnets_;  ///< By VRF.
  Neighbors neighbors_;
  WatchedMap watched_;
  absl::btree_set<Recursion> by_next_hop_;
  WorkQueue<RouteKey> stale_;  ///< The prefixes that resolve_again() has left to work().
  std::optional<Walk> walk_;
  absl::flat_hash_set<VrfAddress> watched_on_link_;
  WorkQueue<VrfAddress> changed_;
};

}  // namespace segue::control
