// A copy of one network namespace's links, addresses, neighbors and routes, made from netlink's
// dumps and notifications. It does no I/O.
//
// The kernel does not announce everything: routes vanish in silence with their link, address or
// next-hop object. Nor does each notification say which of several like routes it means. In those
// cases the mirror does not guess, but asks for a new dump; what that leaves unmentioned goes.
//
// A dump is not in order with the notifications: Linux announces that a route is deleted before it
// takes the route out of the table that the dump reads. So what a notification has said since the
// dump began outranks the dump.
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

  /// A route's next-hop objects are followed, and its paths over links that are down are left out.
  struct Way {
    std::optional<DropReason> drop{};
    Paths paths{};
    std::uint32_t metric = 0;
  };

  /// Forgets everything, and from now on takes only these links into account, with the
  /// addresses of `lo`, dummies and bridges.
  void reset(const std::vector<LinkIndex>& links);

  void apply(const Change& change);

  bool wants_dump() const { return wants_dump_; }
  void ask_for_dump() { wants_dump_ = true; }
  void begin_dump();
  void end_dump();

  /// Whether a dump has ended since the reset.
  bool is_complete() const { return is_complete_; }

  /// Call it each second. A neighbor's failure is remembered for one or two.
  void age();

  bool is_up(LinkIndex link) const;
  std::vector<Address> addresses() const;
  const Neighbor* find(const NeighborKey& key) const;

  /// Of the best route that can be used.
  std::optional<Way> way_to(const Prefix& prefix) const;

  bool take_addresses_changed() { return std::exchange(addresses_changed_, false); }
  WorkQueue<NeighborKey>& changed_neighbors() { return changed_neighbors_; }
  WorkQueue<Prefix>& changed_routes() { return changed_routes_; }
  void touch_neighbors();
  bool has_changes() const {
    return addresses_changed_ || !changed_neighbors_.empty() || !changed_routes_.empty();
  }

  /// Those that the kernel would forget, since it sees none of the traffic to them.
  std::vector<NeighborKey> take_stale_neighbors() { return std::exchange(stale_, {}); }

  /// Learned neighbors on links that have lost their carrier and got it back. Linux looks at a
  /// TAP's carrier once a second, and flushes the neighbors only if the link is still down then.
  std::vector<NeighborKey> take_neighbors_to_probe() { return std::exchange(to_probe_, {}); }

 private:
  template <typename T>
  struct Seen {
    T value;
    std::uint32_t dump;  ///< The last that had begun when it was mentioned.
  };
  using Routes = absl::InlinedVector<Seen<Route>, 1>;

  /// What a change is about. A route is named by its prefix and metric.
  using Identity = std::variant<LinkIndex, std::tuple<LinkIndex, IpAddress, std::uint8_t>,
                                NeighborKey, std::uint32_t, std::pair<Prefix, std::uint32_t>>;
  static Identity identity_of(const Change& change);

  void overrule(const Route& dumped);
  void apply(Change::Kind kind, const Link& link);
  void apply(Change::Kind kind, const Address& address);
  void apply(Change::Kind kind, const Neighbor& neighbor);
  void apply(Change::Kind kind, const NextHopObject& object);
  void apply(Change::Kind kind, const Route& route);

  void note_loopback(Change::Kind kind, const Link& link);
  void note_carrier(const Link& link);
  void insert(Routes& routes, const Route& route);
  void erase(Routes& routes, Routes::iterator route);
  void touch_users(std::uint32_t object);
  Way follow(const Route& route) const;

  absl::flat_hash_map<LinkIndex, bool> links_;               ///< Whether each is up.
  absl::flat_hash_map<LinkIndex, std::uint32_t> loopbacks_;  ///< Besides `lo`, each with its dump.
  /// The kernel's count of each link's carrier changes, from the last report that the link was up.
  absl::flat_hash_map<LinkIndex, std::uint32_t> carrier_changes_;
  absl::btree_map<Address, std::uint32_t> addresses_;
  absl::flat_hash_map<NeighborKey, Seen<Neighbor>> neighbors_;
  absl::flat_hash_map<std::uint32_t, Seen<NextHopObject>> objects_;
  absl::flat_hash_map<Prefix, Routes> routes_;  ///< The lowest metric first.
  Dependents<std::uint32_t, Prefix> users_;

  std::uint32_t dump_ = 0;
  bool is_dumping_ = false;
  std::set<Identity> notified_;  ///< Since the dump that is under way began.
  bool wants_dump_ = false;
  bool is_complete_ = false;
  bool addresses_changed_ = false;
  WorkQueue<NeighborKey> changed_neighbors_;
  WorkQueue<Prefix> changed_routes_;
  std::vector<NeighborKey> stale_;
  std::vector<NeighborKey> to_probe_;
  std::array<std::vector<NeighborKey>, 2> failures_;  ///< Of this second, and of the last.
};

}  // namespace segue::kernel
