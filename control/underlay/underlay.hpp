// How to reach an address: a first SID, an endpoint or a route's next hop. The underlay knows the
// subnets and the neighbors, and asks the route table for the rest.
//
// Each search starts afresh and never enters a prefix twice. So no route resolves over itself, and
// the outcome depends on which routes there are, never on the order in which they came.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>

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

  /// A link-local address can be on several links.
  using Neighbors = absl::btree_map<VrfAddress, absl::InlinedVector<Neighbor, 1>>;

  /// The resolution of one address, with that of the next hops on its way.
  class Search {
   public:
    explicit Search(const Underlay& underlay) : underlay_(underlay) {}

    Reach resolve(const VrfAddress& where);

    /// The gateways that are known neighbors.
    Reach resolve(VrfId vrf, const Gateways& gateways);

    /// The addresses that the outcome depends on, starting with the one that was sought.
    std::span<const VrfAddress> visited() const { return visited_; }

   private:
    Reach by_routes(const VrfAddress& where, unsigned shortest);

    const Underlay& underlay_;
    absl::InlinedVector<Prefix, max_recursion> entered_;
    absl::InlinedVector<VrfAddress, 4> visited_;
    unsigned steps_ = 0;
    bool is_cut_short_ = false;
  };

  /// What the underlay asks of the route table.
  class Routes {
   public:
    virtual ~Routes() = default;

    /// The longest prefix that has routes and contains all of `within`.
    virtual std::optional<Prefix> longest_match(const RouteKey& within) const = 0;

    /// Where that prefix's best route leads, of those that can carry the underlay's traffic. The
    /// error says why there is none, and the search then goes on with a shorter prefix.
    virtual tl::expected<Reach, DeadEnd> follow(const RouteKey& key, Search& search) const = 0;
  };

  /// Starts with the static neighbors, which only the next call can change.
  explicit Underlay(const config::Config& config);
  void reconfigure(const config::Config& before, const config::Config& after);

  /// Null while there is no route table.
  void use(const Routes* routes) { routes_ = routes; }

  Reach resolve(const VrfAddress& where) const;
  Reach resolve(VrfId vrf, const Gateways& gateways) const;

  /// The interface whose subnet holds the address.
  std::optional<InterfaceId> link_of(const VrfAddress& where) const;

  /// The port or VLAN that a BGP peer is on, if it is one hop away.
  std::optional<InterfaceId> link_to(const config::Peer& peer) const;

  const Neighbors& neighbors() const { return neighbors_; }

  /// Without the last argument, each of these removes.
  void set_subnet(const RouteKey& key, std::optional<InterfaceId> interface);
  void set_neighbor(const VrfAddress& where, InterfaceId interface, std::optional<MacAddress> mac);

  /// Resolves again whatever depends on an address in that prefix. The route table calls it when
  /// the prefix's routes change.
  void look_again(const RouteKey& within);

  /// While an address is watched, it joins changed() whenever it resolves differently.
  void watch(const VrfAddress& where);
  void unwatch(const VrfAddress& where);

  WorkQueue<VrfAddress>& changed() { return changed_; }
  std::size_t pending() const { return changed_.size(); }

  /// What is watched and on a link, but no known neighbor.
  std::vector<Gateway> missing_neighbors() const;

 private:
  struct Watched {
    Reach reach;
    absl::InlinedVector<VrfAddress, 1> next_hops;  ///< The other addresses that it depends on.
    std::uint32_t watchers = 0;
  };

  void add_static_neighbors(const config::Config& config);
  const Adjacency* find_neighbor(const VrfAddress& where) const;
  bool refresh(const VrfAddress& where, Watched& watched);
  void forget(const VrfAddress& where, const Watched& watched);

  const Routes* routes_ = nullptr;
  bool resolves_via_default_;
  std::vector<PrefixMap<InterfaceId>> subnets_;  ///< By VRF.
  Neighbors neighbors_;
  absl::btree_map<VrfAddress, Watched> watched_;
  absl::btree_set<std::pair<VrfAddress, VrfAddress>> by_next_hop_;  ///< With what is watched.
  absl::flat_hash_set<VrfAddress> watched_on_link_;
  WorkQueue<VrfAddress> changed_;
};

}  // namespace segue::control
