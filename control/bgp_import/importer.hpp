// Imports the routes from BGP UPDATEs into the RIBs and the SR database.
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

  /// Applies a configuration change. The sessions of removed peers must already have ended. Returns
  /// the peers whose routes may now be imported differently, and so must be requested again.
  std::vector<std::size_t> reconfigure(const config::Config& before);

  void session_up(std::size_t peer, const bgp::Session& session, bgp::Time now = {});

  /// If `now` is given, the session ended gracefully and its routes are retained as stale.
  void session_down(std::size_t peer, std::optional<bgp::Time> now = {});

  GracefulRestartHelper& restart_helper() { return restart_helper_; }
  const GracefulRestartHelper& restart_helper() const { return restart_helper_; }
  void family_lost(std::size_t peer, Family family);

  /// Applies the valid parts of an UPDATE. The error is one line on what was rejected, and why.
  /// `observer` is called for each NLRI in order, the withdrawn ones first.
  Result<> update(std::size_t peer, const bgp::Update& update, const Observer& observer = {});

  /// Frees the records of VPN families that were lost, a part at a time.
  void work(Budget& budget);
  bool is_settled() const { return obsolete_imports_.empty(); }

  /// Returns null while the session is down.
  const AdjRibIn* rib_in(std::size_t peer) const { return ribs_in_[peer].get(); }

  /// Whether every peer has sent End-of-RIB for all its families. BGP-LS counts only if
  /// `with_link_state` is set.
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
  std::vector<AdjRibIn::Imports> obsolete_imports_;
  GracefulRestartHelper restart_helper_{
      [this](AdjRibIn& rib_in, Family family) { sweep(rib_in, family); }};
};

}  // namespace segue::control
