// Advertises the VRFs' own prefixes and the state of the candidate paths to BGP peers.
//
// Each peer has a queue of changed keys, and messages are built only when the peer is ready for
// more. So a slow peer skips intermediate states and does not delay the other peers.
#pragma once

#include "control/bgp/codec/update.hpp"
#include "control/bgp_ls/export/policy_reporter.hpp"
#include "control/steering/route_table.hpp"

namespace segue::control {

class Exporter : Pinned {
 public:
  Exporter(const config::Config& config, const PolicyTable& policies, const RouteTable& routes);

  void session_up(std::size_t peer, const bgp::Session& session, const IpAddress& local_address);
  void session_down(std::size_t peer) { ribs_out_[peer].reset(); }
  void refresh(std::size_t peer, Family family);
  void reconfigure(const config::Config& before);

  void changed(const PolicyKey& key);
  void changed(const RouteKey& key);

  struct Output {
    Bytes messages;
    std::vector<std::string> warnings;  ///< What could not be advertised, and why.
  };

  /// Returns the next batch of messages for a peer. The policy table must be settled. End-of-RIB is
  /// held back until the queue is empty and `knows_all_routes` (for BGP-LS, `knows_all_paths`) is
  /// true.
  Output take(std::size_t peer, bool knows_all_routes, bool knows_all_paths);

  /// Whether take() may return anything for the peer.
  bool has_output(std::size_t peer) const;

  /// Returns the number of keys queued for a peer.
  std::size_t pending(std::size_t peer) const;

  /// Returns the next hop advertised to a peer, or nullopt if it has no active VPN family.
  std::optional<IpAddress> next_hop(std::size_t peer) const;

  /// Returns the number of NLRI of a family that are currently advertised to a peer.
  std::size_t advertised(std::size_t peer, Family family) const;

 private:
  struct AdjRibOut {
    bgp::Session session;
    IpAddress local_address;
    Families awaiting_end_of_rib;
    std::optional<PolicyReporter> reporter{};  ///< Set if the session has BGP-LS.
    WorkQueue<RouteKey> routes{};

    absl::flat_hash_map<RouteKey, RouteDistinguisher> announced{};
    /// The number of routes advertised, by family.
    std::array<std::size_t, known_families.size()> vpn_routes{};
  };

  bool is_announced(const AdjRibOut& rib_out, const bgp::VpnNlri& nlri) const;
  bool is_exportable(const AdjRibOut& rib_out, const RouteKey& key) const;
  bgp::Announcement own_next_hop(const config::Peer& peer, const AdjRibOut& rib_out) const;
  void advertise(const config::Peer& peer, AdjRibOut& rib_out, Budget& budget, Output& out) const;

  const config::Config& config_;
  const PolicyTable& policies_;
  const RouteTable& routes_;
  std::vector<std::optional<AdjRibOut>> ribs_out_;  ///< Indexed by peer.
};

}  // namespace segue::control
