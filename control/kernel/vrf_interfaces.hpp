// What one VRF is attached to: its own addresses, its subnets and neighbors, and the routes that
// Linux has through them. For an interface with a TAP the kernel has the last word, and for any
// other the configuration. It keeps the underlay and the route table in step with both.
#pragma once

#include <absl/container/btree_set.h>

#include "control/kernel/netlink_cache.hpp"
#include "control/steering/route_table.hpp"

namespace segue::control {

class VrfInterfaces : Pinned {
 public:
  VrfInterfaces(const config::Config& config, VrfId vrf, std::vector<InterfaceId> members,
                Underlay& underlay, RouteTable& routes);

  /// `indexes` has the kernel's index of each interface's TAP, or 0. The mirror starts afresh.
  void set_taps(std::span<const std::uint32_t> indexes);

  bool has_taps() const { return !interfaces_.empty(); }
  std::optional<kernel::LinkIndex> tap_of(InterfaceId id) const;
  kernel::NetlinkCache& netlink_cache() { return cache_; }

  /// Whether nothing is known yet of TAPs that are there.
  bool awaits_first_dump() const { return has_taps() && !cache_.is_complete(); }
  bool is_settled() const { return !starts_over_ && !cache_.has_changes(); }
  void work(Budget& budget);

  const std::vector<InterfaceAddress>& addresses(InterfaceId id) const { return addresses_.at(id); }

  /// Where each interface's ICMP errors are to come from, if that may have changed.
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
  absl::flat_hash_map<Prefix, InterfaceId> static_subnets_;  ///< Of interfaces with no TAP.
  bool starts_over_ = true;
  bool subnets_changed_ = false;

  // What has been passed on.
  absl::flat_hash_map<InterfaceId, std::vector<InterfaceAddress>> addresses_;
  absl::btree_set<std::pair<IpAddress, Protocol>> own_;
  absl::flat_hash_map<Prefix, InterfaceId> subnets_;
  absl::flat_hash_map<kernel::NetlinkCache::NeighborKey, InterfaceId> neighbors_;
  std::vector<ring::PutInterface> icmp_sources_;
};

}  // namespace segue::control
