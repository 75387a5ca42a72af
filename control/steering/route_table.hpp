// The unicast routes from all sources, and the best for each prefix.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/inlined_vector.h>

#include "control/base/sweep.hpp"
#include "control/bgp/rib/best_path.hpp"
#include "control/steering/next_hop_table.hpp"

namespace segue::control {

/// The most trusted first.
enum class Protocol : std::uint8_t {
  local_sid,
  local,
  loopback,  ///< An own address that is on no port.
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

/// All of a route but its prefix. The prefixes of one UPDATE share it.
struct Route {
  Protocol protocol = Protocol::configured;
  std::shared_ptr<ResolvedNextHop> next_hop;
  std::uint32_t cost = 0;  ///< Of a kernel route.
  Rank rank{};             ///< Of a BGP route, as is all that follows.
  bgp::AsPath as_path{};
  PathName name{};
  std::optional<Sid> ignored_sid{};    ///< It came with this one, from a peer that is not trusted.
  std::vector<Color> barred_colors{};  ///< It has them, and they may not steer it.
  std::string ineligible_reason{};     ///< What keeps it from being best, if anything.
};

class RouteTable : Pinned, Underlay::Routes {
 public:
  struct Entry {
    absl::InlinedVector<std::shared_ptr<const Route>, 1> routes;
    const Route* best = nullptr;
    ResolvedNextHopId next_hop{};  ///< That of the best or of their multipath, or 0.
  };
  using Map = absl::btree_map<RouteKey, Entry>;

  /// Starts with the static routes and neighbors, and the local SIDs.
  RouteTable(const config::Config& config, Underlay& underlay, NextHopTable& next_hops);

  ~RouteTable() override { underlay_.use(nullptr); }

  /// Follows a change to the configuration that it was made with.
  void reconfigure(const config::Config& before);

  /// Replaces the route from the same protocol, or for BGP the same peer and path name.
  void set(const RouteKey& key, std::shared_ptr<const Route> route);
  void withdraw(const RouteKey& key, const AdjRibIn& rib_in, const PathName& name);
  bool has(const RouteKey& key, const AdjRibIn& rib_in, const PathName& name) const;

  /// How many paths the feed has for the prefix, under that Route Distinguisher.
  std::size_t count(const RouteKey& key, const AdjRibIn& rib_in,
                    std::optional<RouteDistinguisher> distinguisher) const;

  /// The same for a protocol that has one route to a prefix at most. With no `way`, removes it.
  void set(const RouteKey& key, Protocol protocol, const std::optional<NextHopKey>& way,
           std::uint32_t cost = 0);

  bool has(const RouteKey& key, Protocol protocol) const;

  /// Null releases the SID.
  void bind(const Sid& sid, const Binding* binding);

  /// Starts to remove the routes whose feed no longer supplies them, and to select everywhere
  /// again.
  void sweep() { sweep_.restart({{IpAddress{IpFamily::ipv4}, 0}}); }

  /// Sweeps, and selects again where a next hop began or ceased to resolve, or changed its metric.
  void work(Budget& budget);
  bool is_settled() const;

  /// The prefixes that now have another steering, or none.
  WorkQueue<RouteKey>& changed() { return changed_; }

  /// The prefixes of this node's own sites, in the VRFs that are advertised; and those that came or
  /// went.
  const absl::flat_hash_set<RouteKey>& own() const { return own_; }
  WorkQueue<RouteKey>& own_changed() { return own_changed_; }

  /// How often a best route has been chosen.
  std::uint64_t selections() const { return selections_; }

  const Entry* find(const RouteKey& key) const;
  const Map& all() const { return entries_; }

 private:
  /// Removes the routes that `doomed` picks, adds `fresh` if it is set, and selects again.
  void update(Map::iterator entry, auto doomed, std::shared_ptr<const Route> fresh = nullptr);

  void select(const RouteKey& key, Entry& entry);

  std::optional<Prefix> longest_match(const RouteKey& within) const override;
  tl::expected<Reach, DeadEnd> follow(const RouteKey& key, Underlay::Search& search) const override;
  tl::expected<Reach, DeadEnd> follow(const Prefix& prefix, const Route& route,
                                      Underlay::Search& search) const;
  std::uint32_t& population(const Prefix& prefix) {
    return population_[raw(prefix.address.family)][prefix.length];
  }

  ResolvedNextHopId share(const RouteKey& key, const Entry& entry, const RankedPaths& equals);

  const config::Config& config_;
  Underlay& underlay_;
  NextHopTable& next_hops_;
  Map entries_;
  std::array<std::array<std::uint32_t, 129>, 2> population_{};  ///< Prefixes, by family and length.
  absl::flat_hash_map<RouteKey, std::shared_ptr<ResolvedNextHop>> multipaths_;
  Sweep<RouteKey> sweep_;
  std::vector<RouteKey> unsettled_;
  WorkQueue<RouteKey> changed_;
  absl::flat_hash_set<RouteKey> own_;
  WorkQueue<RouteKey> own_changed_;
  std::uint64_t selections_ = 0;
};

}  // namespace segue::control
