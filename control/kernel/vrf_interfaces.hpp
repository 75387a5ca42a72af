// One VRF's own addresses, connected subnets, neighbors and kernel routes. They come from the
// kernel for an interface with a TAP, and from the configuration for any other interface. This
// class keeps the underlay and the route table in sync with both sources.
#pragma once

#include <absl/container/btree_set.h>

#include "control/kernel/netlink_cache.hpp"
#include "control/steering/route_table.hpp"

namespace segue::control {

class VrfInterfaces : Pinned {
 public:
  VrfInterfaces(const config::Config& config, VrfId vrf, std::vector<InterfaceId> members,
                Underlay& underlay, RouteTable& routes);

  /// `indexes` has the ifindex of each interface's TAP, or 0 if it has none. Resets the netlink
  /// cache.
  void set_taps(std::span<const std::uint32_t> indexes);

  bool has_taps() const { return !interfaces_.empty(); }
  std::optional<kernel::LinkIndex> tap_of(InterfaceId id) const;
  kernel::NetlinkCache& netlink_cache() { return cache_; }

  /// Whether the VRF has TAPs and the first netlink dump has not finished.
  bool awaits_first_dump() const { return has_taps() && !cache_.is_complete(); }
  bool is_settled() const { return !was_reset_ && !cache_.has_changes(); }
  void work(Budget& budget);

  const std::vector<InterfaceAddress>& addresses(InterfaceId id) const { return addresses_.at(id); }

  /// Returns each interface's source addresses for ICMP errors, if they may have changed since the
  /// last call.
  std::vector<ring::PutInterface> take_icmp_sources() { return std::exchange(icmp_sources_, {}); }

 private:
  void refresh_addresses();
  void refresh_icmp_sources(std::span<const InterfaceAddress> loopbacks);
  void refresh(const Prefix& prefix);
  void refresh(const kernel::NetlinkCache::NeighborKey& key);

  const config::Config& config_;
  VrfId vrf_;
  std::vector<InterfaceId> members_;
  Underlay& underlay_;
  RouteTable& routes_;
  kernel::NetlinkCache cache_;
  absl::flat_hash_map<kernel::LinkIndex, InterfaceId> interfaces_;
  absl::flat_hash_map<InterfaceId, kernel::LinkIndex> taps_;
  /// The configured subnets of the interfaces without a TAP.
  absl::flat_hash_map<Prefix, InterfaceId> static_subnets_;
  bool was_reset_ = true;
  bool subnets_changed_ = false;

  // The state last passed to the underlay and the route table.
  absl::flat_hash_map<InterfaceId, std::vector<InterfaceAddress>> addresses_;
  absl::btree_set<std::pair<IpAddress, Protocol>> own_;
  absl::flat_hash_map<Prefix, InterfaceId> subnets_;
  absl::flat_hash_map<kernel::NetlinkCache::NeighborKey, InterfaceId> neighbors_;
  std::vector<ring::PutInterface> icmp_sources_;
};

}  // namespace segue::control
