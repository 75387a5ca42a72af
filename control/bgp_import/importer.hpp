// Takes what the peers say into the RIBs and the SR database.
#pragma once

#include <functional>

#include "control/bgp/rib/graceful_restart.hpp"
#include "control/bgp/rib/policy_rib.hpp"
#include "control/bgp_import/route_import.hpp"
#include "control/bgp_ls/import/link_state_rib.hpp"

namespace segue::control {

class Importer : Pinned {
 public:
  using Observer = std::function<void(const bgp::Nlri& nlri, const ImportResult& result)>;

  Importer(const config::Config& config, NextHopTable& next_hops, RouteTable& routes,
           PolicyRib& policies, bgp::ls::LinkStateRib& link_state);

  /// Follows a change to the configuration. The sessions of peers that have gone must have ended.
  /// Returns the peers whose routes may now fare differently, and so must be heard again.
  std::vector<std::size_t> reconfigure(const config::Config& before);

  void session_up(std::size_t peer, const bgp::Session& session, bgp::Time now = {});

  /// With a time, the session has ended gracefully, and its routes are kept.
  void session_down(std::size_t peer, std::optional<bgp::Time> now = {});

  GracefulRestartHelper& restart_helper() { return restart_helper_; }
  const GracefulRestartHelper& restart_helper() const { return restart_helper_; }
  void family_lost(std::size_t peer, Family family);

  /// Applies all that is sound in an UPDATE. The error is one line on what was not, and why.
  /// An observer hears of each NLRI: the withdrawn ones, and then the others, in their order.
  Result<> update(std::size_t peer, const bgp::Update& update, const Observer& observer = {});

  /// Null while the session is down.
  const AdjRibIn* rib_in(std::size_t peer) const { return ribs_in_[peer].get(); }

  /// Whether every peer has sent End-of-RIB for all its families, but perhaps for BGP-LS.
  bool has_all_end_of_ribs(bool with_link_state) const;

 private:
  void sweep(AdjRibIn& rib_in, Family family);
  void withdraw(const bgp::Nlri& nlri, bgp::PathId id, AdjRibIn& rib_in);
  void import(const config::Peer& peer, const bgp::Announcement& announcement,
              const bgp::Attributes& attributes, const Rank& rank, auto note);
  ImportResult take(const bgp::PolicyNlri& nlri, const Rank& rank, const bgp::PolicyRoute& route);

  const config::Config& config_;
  const config::Bgp& settings_;
  RouteTable& routes_;
  RouteImport route_import_;
  PolicyRib& policies_;
  bgp::ls::LinkStateRib& link_state_;
  std::vector<std::shared_ptr<AdjRibIn>> ribs_in_;
  GracefulRestartHelper restart_helper_{
      [this](AdjRibIn& rib_in, Family family) { sweep(rib_in, family); }};
};

}  // namespace segue::control
