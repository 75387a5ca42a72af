// The RIB: the unicast routes from all sources, and the best route for each prefix.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/inlined_vector.h>

#include "control/base/sweep.hpp"
#include "control/bgp/rib/best_path.hpp"
#include "control/steering/next_hop_table.hpp"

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
std::string_view to_string(Protocol protocol);

/// A route without its prefix. The prefixes of one UPDATE share one Route.
struct Route {
  Protocol protocol = Protocol::configured;
  std::shared_ptr<ResolvedNextHop> next_hop;
  std::uint32_t cost = 0;  ///< The metric of a kernel route.
  Rank rank{};             ///< This field and those below are for BGP routes only.
  bgp::AsPath as_path{};
  PathName name{};
  /// A service SID that is ignored because the peer is not trusted.
  std::optional<Sid> ignored_sid{};
  /// Colors that the route carries, but may not be steered by.
  std::vector<Color> barred_colors{};
  std::string ineligible_reason{};  ///< Why the route cannot be best. Empty if it can.
};

class RouteTable : Pinned, Underlay::Routes {
 public:
  struct Entry {
    absl::InlinedVector<std::shared_ptr<const Route>, 1> routes;
    const Route* best = nullptr;
    /// The best route's next hop, or the multipath next hop. 0 if there is no best route.
    ResolvedNextHopId next_hop{};
  };
  using Map = absl::btree_map<RouteKey, Entry>;

  /// Starts with the static routes and neighbors, and the local SIDs.
  RouteTable(const config::Config& config, Underlay& underlay, NextHopTable& next_hops);

  ~RouteTable() override { underlay_.use(nullptr); }

  /// Applies a change to the configuration that was given to the constructor.
  void reconfigure(const config::Config& before);

  /// Replaces the route from the same protocol, or for BGP the same peer and path name.
  void set(const RouteKey& key, std::shared_ptr<const Route> route);
  void withdraw(const RouteKey& key, const AdjRibIn& rib_in, const PathName& name);
  bool has(const RouteKey& key, const AdjRibIn& rib_in, const PathName& name) const;

  /// Returns the number of paths that the Adj-RIB-In has for the prefix and Route Distinguisher.
  std::size_t count(const RouteKey& key, const AdjRibIn& rib_in,
                    std::optional<RouteDistinguisher> distinguisher) const;

  /// Sets the route of a protocol that has at most one route to a prefix. Passing nullopt removes
  /// it.
  void set(const RouteKey& key, Protocol protocol, const std::optional<NextHopKey>& next_hop,
           std::uint32_t cost = 0);

  bool has(const RouteKey& key, Protocol protocol) const;

  /// Sets the route of a binding SID, or removes it if `binding` is null.
  void bind(const Sid& sid, const Binding* binding);

  /// Starts a pass over all prefixes, which removes the routes that their Adj-RIB-In no longer
  /// supplies and repeats best-path selection.
  void sweep() { sweep_.restart({{IpAddress{IpFamily::ipv4}, 0}}); }

  /// Continues the sweep, and repeats selection for the prefixes whose next hops have started or
  /// stopped resolving, or have changed their cost.
  void work(Budget& budget);
  bool is_settled() const;

  /// The prefixes whose selected next hop has changed or is gone.
  WorkQueue<RouteKey>& changed() { return changed_; }

  /// own() has the prefixes of locally attached sites, in the VRFs that have export targets.
  /// own_changed() has the prefixes that were added to or removed from that set.
  const absl::flat_hash_set<RouteKey>& own() const { return own_; }
  WorkQueue<RouteKey>& own_changed() { return own_changed_; }

  /// The number of best-path selections so far.
  std::uint64_t selections() const { return selections_; }

  const Entry* find(const RouteKey& key) const;
  const Map& all() const { return entries_; }

 private:
  /// Removes the routes that match `should_remove`, adds `added` unless it is null, and selects
  /// again.
  void update(Map::iterator entry, auto should_remove,
              std::shared_ptr<const Route> added = nullptr);

  void select(const RouteKey& key, Entry& entry);

  std::optional<Prefix> longest_match(const RouteKey& within) const override;
  tl::expected<Reach, DeadEnd> follow(const RouteKey& key, Underlay::Search& search) const override;
  tl::expected<Reach, DeadEnd> follow(const Prefix& prefix, const Route& route,
                                      Underlay::Search& search) const;
  std::uint32_t& prefix_count(const Prefix& prefix) {
    return prefix_counts_[raw(prefix.address.family)][prefix.length];
  }

  ResolvedNextHopId select_multipath(const RouteKey& key, const Entry& entry,
                                     const RankedPaths& equals);

  const config::Config& config_;
  Underlay& underlay_;
  NextHopTable& next_hops_;
  Map entries_;
  std::array<std::array<std::uint32_t, 129>, 2>
      prefix_counts_{};  ///< Prefixes, by family and length.
  absl::flat_hash_map<RouteKey, std::shared_ptr<ResolvedNextHop>> multipaths_;
  Sweep<RouteKey> sweep_;
  std::vector<RouteKey> to_reselect_;
  WorkQueue<RouteKey> changed_;
  absl::flat_hash_set<RouteKey> own_;
  WorkQueue<RouteKey> own_changed_;
  std::uint64_t selections_ = 0;
};

}  // namespace segue::control
