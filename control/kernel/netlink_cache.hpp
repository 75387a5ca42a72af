// A copy of one network namespace's links, addresses, neighbors and routes, built from netlink
// dumps and notifications. It does no I/O.
//
// The kernel does not announce every change: it silently removes routes along with their link,
// address or next-hop object. And a notification does not always identify which of several routes
// with the same prefix and metric it means. In these cases the cache asks for a new dump instead of
// guessing, and removes whatever that dump does not contain.
//
// Dumps are not ordered with notifications: Linux announces a route's deletion before it removes
// the route from the table that the dump reads. So a notification received during a dump takes
// precedence over the dump.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <set>

#include "control/base/dependents.hpp"
#include "control/base/work_queue.hpp"
#include "control/kernel/messages.hpp"

namespace segue::kernel {

class NetlinkCache {
 public:
  using NeighborKey = std::pair<LinkIndex, IpAddress>;

  /// A route with its next-hop objects expanded, and without its paths over links that are down.
  struct ExpandedRoute {
    std::optional<DropReason> drop{};
    RoutePaths paths{};
    std::uint32_t metric = 0;
  };

  /// Empties the cache. From then on it tracks only these links, plus the addresses of `lo`,
  /// dummies and bridges.
  void reset(const std::vector<LinkIndex>& links);

  void apply(const Change& change);

  bool wants_dump() const { return wants_dump_; }
  void ask_for_dump() { wants_dump_ = true; }
  void begin_dump();
  void end_dump();

  /// Whether a dump has ended since the reset.
  bool is_complete() const { return is_complete_; }

  /// Call once a second. A failed neighbor is remembered for one to two seconds.
  void age();

  bool is_up(LinkIndex link) const;
  std::vector<Address> addresses() const;
  const Neighbor* find(const NeighborKey& key) const;

  /// Returns the usable route with the lowest metric for exactly this prefix, or nullopt.
  std::optional<ExpandedRoute> best_route(const Prefix& prefix) const;

  bool take_addresses_changed() { return std::exchange(addresses_changed_, false); }
  WorkQueue<NeighborKey>& changed_neighbors() { return changed_neighbors_; }
  WorkQueue<Prefix>& changed_routes() { return changed_routes_; }
  void mark_neighbors_changed();
  bool has_changes() const {
    return addresses_changed_ || !changed_neighbors_.empty() || !changed_routes_.empty();
  }

  /// Returns the neighbors that have gone stale. The kernel sees none of the traffic forwarded to
  /// them, and would expire them unless they are refreshed.
  std::vector<NeighborKey> take_stale_neighbors() { return std::exchange(stale_, {}); }

  /// Returns the learned neighbors on links whose carrier has flapped. Linux checks a TAP's carrier
  /// once a second, and flushes the neighbors only if the link is still down then.
  std::vector<NeighborKey> take_neighbors_to_probe() { return std::exchange(to_probe_, {}); }

 private:
  template <typename T>
  struct Seen {
    T value;
    std::uint32_t dump;  ///< The value of `dump_` when the kernel last reported the entry.
  };
  using Routes = absl::InlinedVector<Seen<Route>, 1>;

  /// The key of the entry that a change concerns. A route's key is its prefix and metric.
  using Identity = std::variant<LinkIndex, std::tuple<LinkIndex, IpAddress, std::uint8_t>,
                                NeighborKey, std::uint32_t, std::pair<Prefix, std::uint32_t>>;
  static Identity identity_of(const Change& change);

  void reconcile(const Route& dumped);
  void apply(Change::Kind kind, const Link& link);
  void apply(Change::Kind kind, const Address& address);
  void apply(Change::Kind kind, const Neighbor& neighbor);
  void apply(Change::Kind kind, const NextHopObject& object);
  void apply(Change::Kind kind, const Route& route);

  void note_loopback(Change::Kind kind, const Link& link);
  void note_carrier(const Link& link);
  void insert(Routes& routes, const Route& route);
  void erase(Routes& routes, Routes::iterator route);
  void mark_users_changed(std::uint32_t object);
  ExpandedRoute expand(const Route& route) const;

  absl::flat_hash_map<LinkIndex, bool> links_;  ///< Whether each link is up.
  /// The loopback-like links other than `lo`, each with the value of `dump_` when last reported.
  absl::flat_hash_map<LinkIndex, std::uint32_t> loopbacks_;
  /// The kernel's count of each link's carrier changes, from the last report that the link was up.
  absl::flat_hash_map<LinkIndex, std::uint32_t> carrier_changes_;
  absl::btree_map<Address, std::uint32_t> addresses_;
  absl::flat_hash_map<NeighborKey, Seen<Neighbor>> neighbors_;
  absl::flat_hash_map<std::uint32_t, Seen<NextHopObject>> objects_;
  absl::flat_hash_map<Prefix, Routes> routes_;  ///< Sorted by ascending metric.
  Dependents<std::uint32_t, Prefix> users_;

  std::uint32_t dump_ = 0;
  bool is_dumping_ = false;
  std::set<Identity> notified_;  ///< The entries changed by notifications during the current dump.
  bool wants_dump_ = false;
  bool is_complete_ = false;
  bool addresses_changed_ = false;
  WorkQueue<NeighborKey> changed_neighbors_;
  WorkQueue<Prefix> changed_routes_;
  std::vector<NeighborKey> stale_;
  std::vector<NeighborKey> to_probe_;
  /// The neighbors that failed in this second, and in the previous second.
  std::array<std::vector<NeighborKey>, 2> failures_;
};

}  // namespace segue::kernel
