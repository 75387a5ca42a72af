// The RIB: the unicast routes from all sources, and the best route for each prefix.
#pragma once

#include <absl/container/flat_hash_set.h>

#include <deque>

#include "control/steering/route_index.hpp"

namespace segue::control {

class RouteTable : Pinned, Underlay::Routes {
 public:
  /// Starts with the static routes and neighbors, and the local SIDs.
  RouteTable(const config::Config& config, Underlay& underlay, NextHopTable& next_hops);

  ~RouteTable() override { underlay_.use(nullptr); }

  /// Applies a change to the configuration that was given to the constructor.
  void reconfigure(const config::Config& before);

  /// Replaces the route from the same protocol, or for BGP the same peer and path name.
  void set(const RouteKey& key, SharedRoute route);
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
  void sweep() { sweep_.emplace(); }

  /// Continues the sweep, and repeats selection for the prefixes whose next hops have started or
  /// stopped resolving, or have changed their cost.
  void work(Budget& budget);
  bool is_settled() const;

  /// The number of prefixes whose selected next hop has changed or is gone.
  std::size_t changed() const { return changed_.size(); }
  /// Calls `visit` with the entry of the oldest change, which may have no routes left.
  void take_changed(auto visit) {
    RouteEntry& entry = pop_changed();
    visit(std::as_const(entry));
    erase_if_unused(entry);
  }

  /// own() has the prefixes of locally attached sites, in the VRFs that have export targets.
  /// own_changed() has the prefixes that were added to or removed from that set.
  const absl::flat_hash_set<RouteKey>& own() const { return own_; }
  WorkQueue<RouteKey>& own_changed() { return own_changed_; }

  /// The number of best-path selections so far.
  std::uint64_t selections() const { return selections_; }

  /// Returns null if the prefix has no routes.
  const RouteEntry* find(const RouteKey& key) const;
  /// The number of prefixes that have routes.
  std::size_t size() const { return size_; }
  const RouteIndex& index() const { return entries_; }

 private:
  /// Removes the routes that match `should_remove`, adds `added` unless it is null, and selects
  /// again.
  void update(RouteEntry& entry, auto should_remove, SharedRoute added = nullptr);
  void select(RouteEntry& entry);
  void reselect(RouteEntry& entry);
  RouteEntry& pop_changed();
  void erase_if_unused(const RouteEntry& entry);

  std::optional<Prefix> longest_match(const RouteKey& within) const override;
  tl::expected<Reach, DeadEnd> follow(const RouteKey& key, Underlay::Search& search) const override;
  tl::expected<Reach, DeadEnd> follow(const Prefix& prefix, const Route& route,
                                      Underlay::Search& search) const;
  std::uint32_t& prefix_count(const Prefix& prefix) {
    return prefix_counts_[raw(prefix.address.family)][prefix.length];
  }

  ResolvedNextHopId select_multipath(const RouteEntry& entry, const RankedPaths& equals);

  const config::Config& config_;
  Underlay& underlay_;
  NextHopTable& next_hops_;
  /// An entry that has lost its routes stays until the installer has taken the change.
  RouteIndex entries_;
  std::size_t size_ = 0;
  std::array<std::array<std::uint32_t, 129>, 2>
      prefix_counts_{};  ///< Prefixes, by family and length.
  ShardedMap<RouteKey, std::shared_ptr<ResolvedNextHop>> multipaths_;
  std::optional<RouteWalk> sweep_;
  RouteUses to_reselect_;  ///< Taken from next hops that have changed. Selection links them back.
  std::deque<RouteEntry*> changed_;
  absl::flat_hash_set<RouteKey> own_;
  WorkQueue<RouteKey> own_changed_;
  std::uint64_t selections_ = 0;
};

}  // namespace segue::control
