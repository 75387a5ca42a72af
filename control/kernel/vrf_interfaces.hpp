// What one VRF is attached to: its own addresses, its subnets and neighbors, and the routes that
// Linux has through them. For an interface with a twin the kernel has the last word, and for any
// other the configuration. It keeps the underlay and the route table in step with both.
#pragma once

#include <absl/container/btree_set.h>

#include "control/kernel/netlink_cache.hpp"
#include "control/steering/route_table.hpp"

namespace segue::control {

class Attachment : Pinned {
 public:
  Attachment(const config::Config& config, VrfId vrf, std::vector<InterfaceId> members,
             Underlay& underlay, RouteTable& routes);

  /// `indexes` has the kernel's index of each interface's twin, or 0. The mirror starts afresh.
  void set_twins(std::span<const std::uint32_t> indexes);

  bool has_twins() const { return !interfaces_.empty(); }
  std::optional<host::LinkIndex> twin_of(InterfaceId id) const;
  host::Mirror& mirror() { return mirror_; }

  /// Whether nothing is known yet of twins that are there.
  bool awaits_the_kernel() const { return has_twins() && !mirror_.is_complete(); }
  bool is_settled() const { return !starts_over_ && !mirror_.has_changes(); }
  void work(Budget& budget);

  const std::vector<InterfaceAddress>& addresses(InterfaceId id) const { return addresses_.at(id); }

  /// Where each interface's ICMP errors are to come from, if that may have changed.
  std::vector<ring::PutInterface> take_icmp_sources() { return std::exchange(icmp_sources_, {}); }

 private:
  void refresh_addresses();
  void refresh_icmp_sources(std::span<const InterfaceAddress> loopbacks);
  void refresh(const Prefix& prefix);
  void refresh(const host::Mirror::NeighborKey& key);

  const config::Config& config_;
  VrfId vrf_;
  std::vector<InterfaceId> members_;
  Underlay& underlay_;
  RouteTable& routes_;
  host::Mirror mirror_;
  absl::flat_hash_map<host::LinkIndex, InterfaceId> interfaces_;
  absl::flat_hash_map<InterfaceId, host::LinkIndex> twins_;
  absl::flat_hash_map<Prefix, InterfaceId> static_subnets_;  ///< Of interfaces with no twin.
  bool starts_over_ = true;
  bool subnets_changed_ = false;

  // What has been passed on.
  absl::flat_hash_map<InterfaceId, std::vector<InterfaceAddress>> addresses_;
  absl::btree_set<std::pair<IpAddress, Protocol>> own_;
  absl::flat_hash_map<Prefix, InterfaceId> subnets_;
  absl::flat_hash_map<host::Mirror::NeighborKey, InterfaceId> neighbors_;
  std::vector<ring::PutInterface> icmp_sources_;
};

}  // namespace segue::control
