// How to reach an address: a first SID, an endpoint or a BGP next hop. The underlay holds only
// routes that lead straight to a neighbor, so nothing in it resolves over a policy, or over itself.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>

#include <optional>
#include <string>

#include "lib/base/work_queue.hpp"
#include "lib/config/config.hpp"
#include "lib/net/prefix_map.hpp"

namespace segue::control {

struct Reach {
  std::optional<IpAddress> gateway;    ///< Absent if there is no route.
  std::optional<Adjacency> adjacency;  ///< Absent if the gateway is no known neighbor either.

  bool is_reachable() const { return adjacency.has_value(); }

  /// Why not, if it is not reachable.
  std::string obstacle() const;

  friend bool operator==(const Reach&, const Reach&) = default;
};

class Underlay {
 public:
  explicit Underlay(const config::Config& config);

  bool is_neighbor(const IpAddress& address) const { return neighbors_.contains(address); }

  /// Whether it is a neighbor, or lies in the subnet of a port.
  bool is_on_link(const IpAddress& address) const;

  Reach resolve(const IpAddress& address) const;

  /// Without a gateway, removes the route. The subnets of the ports cannot be changed.
  void set_route(const Prefix& prefix, const std::optional<IpAddress>& gateway);

  /// While an address is watched, it joins changed() whenever it resolves differently.
  void watch(const IpAddress& address);
  void unwatch(const IpAddress& address);
  WorkQueue<IpAddress>& changed() { return changed_; }
  std::size_t pending() const { return changed_.size(); }

 private:
  struct Watched {
    Reach reach;
    std::uint32_t watchers = 0;
  };

  absl::flat_hash_map<IpAddress, Adjacency> neighbors_;
  PrefixMap<bool> subnets_;
  PrefixMap<IpAddress> gateways_;
  absl::btree_map<IpAddress, Watched> watched_;
  WorkQueue<IpAddress> changed_;
};

}  // namespace segue::control
