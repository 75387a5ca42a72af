// Imports BGP unicast and VPN routes into the route table (RFC 4364, RFC 9252).
#pragma once

#include "control/bgp/codec/update.hpp"
#include "control/bgp/rib/import_result.hpp"
#include "control/steering/route_table.hpp"

namespace segue::control {

class RouteImport : Pinned {
 public:
  RouteImport(const config::Config& config, NextHopTable& next_hops, RouteTable& routes);

  /// Rebuilds the Route Target and color indexes from the configuration.
  void reconfigure();

  /// Imports the NLRI of one announcement. Consecutive NLRI of the same Variant share one Route.
  class Batch {
   public:
    Batch(RouteImport& import, const config::Peer& peer, const bgp::Announcement& announcement,
          const bgp::Attributes& attributes, Rank rank);

    /// Starts to load the table's entries for unicast NLRI that take() is about to be given.
    void prefetch(std::span<const bgp::Nlri> all) const;

    ImportResult take(const Prefix& prefix, bgp::PathId id);
    ImportResult take(const bgp::VpnNlri& nlri, bgp::PathId id);

   private:
    /// The properties that can differ among the NLRI of one announcement.
    struct Variant {
      PathName name{};
      std::uint32_t label = 0;
      bool has_label_stack = false;
      std::uint32_t barred = 0;  ///< Bit i is set if colors_[i] may not steer the prefix.

      friend bool operator==(const Variant&, const Variant&) = default;
    };

    const SharedRoute& route_to(const Prefix& prefix, bgp::PathId id, const bgp::VpnNlri* vpn);
    void add_service(RouteRestrictions& restrictions, RecursiveNextHop& hop,
                     const bgp::VpnNlri* vpn) const;
    bool would_be_a_sid(const RecursiveNextHop& hop) const;
    Result<> check_limits(const RouteKey& key, const PathName& name) const;

    RouteImport& import_;
    const config::Peer& peer_;
    RecursiveNextHop next_hop_;
    const bgp::Attributes& attributes_;
    Rank rank_;
    std::vector<RouteColor> colors_;
    std::shared_ptr<const std::vector<VrfId>> vrfs_;
    Variant variant_;
    SharedRoute route_;  ///< The Route last built, for `variant_`.
  };

  void withdraw(const Prefix& prefix, bgp::PathId id, AdjRibIn& rib_in) {
    routes_.withdraw({prefix}, rib_in, {.id = id});
  }
  void withdraw(const bgp::VpnNlri& nlri, bgp::PathId id, AdjRibIn& rib_in);

 private:
  void withdraw_stale(const bgp::VpnNlri& nlri, bgp::PathId id, const AdjRibIn& rib_in);
  bool may_steer(Color color, const Prefix& prefix) const;
  std::vector<VrfId> importing_vrfs(const bgp::Attributes& attributes) const;

  const config::Config& config_;
  NextHopTable& next_hops_;
  RouteTable& routes_;
  absl::flat_hash_map<RouteTarget, std::vector<VrfId>> importers_;
  /// The prefixes that BGP may steer, for each color that has its own settings.
  std::map<Color, PrefixMap<bool>> steerable_;
};

}  // namespace segue::control
