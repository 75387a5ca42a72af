// The control process without its sockets and clocks. Each module queues the keys that have
// changed, and work() passes them to the modules that depend on them:
//
//   Importer -> PolicyRib -> PolicyTable -> NextHopTable -> RouteTable -> Installer -> ring
//                                 ^              ^              |
//   netlink -> VrfInterfaces -> Underlay --------+              |
//                                 ^-----------------------------+
//
// The Importer and VrfInterfaces also add routes to the RouteTable. BGP-LS fills the SrDatabase,
// which computes and resolves segment lists for the policies. OnDemand creates the policies that
// colored next hops ask for. The Exporter advertises policies and routes to the BGP peers.
#pragma once

#include <deque>
#include <memory>

#include "control/bgp_export/exporter.hpp"
#include "control/bgp_import/importer.hpp"
#include "control/fib/dataplane_link.hpp"
#include "control/kernel/vrf_interfaces.hpp"
#include "control/steering/on_demand.hpp"

namespace segue::control {

class Headend : Pinned {
 public:
  /// The configuration must outlive the headend.
  explicit Headend(const config::Config& config);

  /// Connects to the data plane in the run directory, replacing any earlier connection, and starts
  /// to replay all state. If the data plane has TAPs, nothing is sent until each netlink cache has
  /// received a complete dump.
  Result<> attach();

  /// Applies a change of the configuration that check_reloadable() has accepted. The sessions of
  /// removed peers must already have ended. Returns the peers that must send their routes again.
  std::vector<std::size_t> reconfigure(const config::Config& before);

  /// Does one slice of the outstanding work. Returns true if more work can be done at once, without
  /// waiting for the data plane.
  bool work();

  /// The number of changes that are unprocessed or unacknowledged: 0 when the data plane is up to
  /// date.
  std::size_t pending_changes() const;

  /// Returns the next messages for a peer, or nullopt if none are ready. Call it after work(), and
  /// only while the peer's send backlog is short.
  std::optional<Exporter::Output> take_exports(std::size_t peer);

  /// Returns a log line for each event since the last call: a policy has a binding SID problem, an
  /// on-demand policy exceeds the limit, or a probed segment list has changed state.
  std::vector<std::string> take_alerts();

  const config::Config& config() const { return config_; }
  Exporter& exporter() { return exporter_; }
  const Exporter& exporter() const { return exporter_; }
  Importer& importer() { return importer_; }
  const Importer& importer() const { return importer_; }
  VrfInterfaces& vrf_interfaces(VrfId vrf) { return vrfs_[raw(vrf)]; }
  const VrfInterfaces& vrf_interfaces(VrfId vrf) const { return vrfs_[raw(vrf)]; }
  std::deque<VrfInterfaces>& all_vrf_interfaces() { return vrfs_; }
  const NextHopTable& next_hops() const { return next_hops_; }
  const Underlay& underlay() const { return underlay_; }
  const srdb::SrDatabase& srdb() const { return srdb_; }
  const PolicyTable& policies() const { return policies_; }
  Bindings& bindings() { return policies_.bindings(); }
  const RouteTable& routes() const { return routes_; }
  const RuleTable& rules() const { return rules_; }
  OnDemand& on_demand() { return on_demand_; }
  const OnDemand& on_demand() const { return on_demand_; }

  /// If set, it is called with each policy that has been evaluated.
  std::function<void(const PolicyKey&)> observer;

  /// Null until attach() has succeeded.
  DataplaneLink* dataplane() { return link_.get(); }
  const DataplaneLink* dataplane() const { return link_.get(); }

 private:
  bool propagate_changes();
  void apply_kernel_changes(Budget& budget);
  void read_probe_states();
  void compute_paths(Budget& budget);
  bool are_ribs_settled() const;
  void settle_policies(Budget& budget);
  std::size_t pending_policy_changes() const;
  bool are_policies_settled() const { return pending_policy_changes() == 0; }

  const config::Config& config_;
  Underlay underlay_;
  bgp::ls::LinkStateRib link_state_rib_;
  srdb::SrDatabase srdb_;
  PolicyTable policies_;
  NextHopTable next_hops_;
  RouteTable routes_;
  RuleTable rules_;
  OnDemand on_demand_;
  std::deque<VrfInterfaces> vrfs_;  ///< By VRF.
  PolicyRib policy_rib_;
  Importer importer_;
  Exporter exporter_;
  std::unique_ptr<DataplaneLink> link_;
  std::vector<std::unique_ptr<DataplaneLink>> retired_links_;
  /// The data plane's count of probe state changes, when it was last read.
  std::uint64_t probe_changes_ = 0;
  WorkQueue<ProbeSessionId> unread_probes_;
  WorkQueue<ProbeSessionId> probes_to_report_;
};

}  // namespace segue::control
