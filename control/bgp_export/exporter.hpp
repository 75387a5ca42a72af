// What a headend tells its peers: its VRFs' own prefixes, and the state of its candidate paths.
//
// Each peer has a queue of the keys that changed, and messages are made only when that peer can
// take them. So a slow peer skips the states that came and went, and holds up nobody else.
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
    std::vector<std::string> warnings;  ///< What the peer could not be told, and why.
  };

  /// A slice of what the peer has yet to hear. The policies must be settled. End-of-RIB waits
  /// until all that there is to tell is known.
  Output take(std::size_t peer, bool knows_all_routes, bool knows_all_paths);

  /// Whether take() may have anything for it.
  bool has_output(std::size_t peer) const;

  /// The keys that wait for a peer.
  std::size_t pending(std::size_t peer) const;

  /// The next hop of the routes that a peer is sent. Nothing, unless it has a VPN family active.
  std::optional<IpAddress> next_hop(std::size_t peer) const;

  /// The NLRI of a family that a peer holds.
  std::size_t advertised(std::size_t peer, Family family) const;

 private:
  struct AdjRibOut {
    bgp::Session session;
    IpAddress local_address;
    Families awaiting_end_of_rib;
    std::optional<PolicyReporter> reporter{};  ///< Set if the session has BGP-LS.
    WorkQueue<RouteKey> routes{};

    absl::flat_hash_map<RouteKey, RouteDistinguisher> announced{};
    std::array<std::size_t, known_families.size()>
        vpn_routes{};  ///< How many the peer holds, by family.
  };

  bool is_announced(const AdjRibOut& rib_out, const bgp::VpnNlri& nlri) const;
  bool is_for(const AdjRibOut& rib_out, const RouteKey& key) const;
  bgp::Announcement own_next_hop(const config::Peer& peer, const AdjRibOut& rib_out) const;
  void advertise(const config::Peer& peer, AdjRibOut& rib_out, Budget& budget, Output& out) const;

  const config::Config& config_;
  const PolicyTable& policies_;
  const RouteTable& routes_;
  std::vector<std::optional<AdjRibOut>> ribs_out_;  ///< By peer.
};

}  // namespace segue::control
