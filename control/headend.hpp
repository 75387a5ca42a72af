// The control process without its sockets and clocks. Each module notes what has changed in it,
// and work() carries those notes along:
//
//   importer -> policy RIB -> policies -> steerings -> routes -> installer -> ring
//                                 ^           ^          |
//   netlink -> attachments -----> +-------- underlay <---+
//
// The importer also feeds the SR database, from which the policies compute and resolve lists. The
// steerings ask for policies on demand. The policies and the routes also feed the exporter, which
// is the way back to the peers.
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
  /// The configuration must outlive it.
  explicit Headend(const config::Config& config);

  /// Connects to the data plane in the run directory, in place of any earlier one, and replays.
  /// Where that has TAPs, nothing is sent before their mirrors have had a whole dump.
  Result<> attach();

  /// Follows a change to its configuration that passed that check. The sessions of the peers that
  /// have gone must have ended. Returns the peers that must send their routes again.
  std::vector<std::size_t> reconfigure(const config::Config& before);

  /// Does a slice of the outstanding work. True if there is more that need not wait for an answer.
  bool work();

  /// The keys that await work or an answer. It is 0 when the data plane is up to date.
  std::size_t pending_changes() const;

  /// What a peer is to be sent next, if anything can be. Call it after work(), while the peer keeps
  /// up.
  std::optional<Exporter::Output> take_exports(std::size_t peer);

  /// A line for each policy whose binding SIDs have run into trouble since the last call or that
  /// cannot be made on demand, and for each list that has failed or come back.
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

  /// While it is set, it hears of each policy that has been evaluated.
  std::function<void(const PolicyKey&)> observer;

  /// Null until attach() has succeeded.
  DataplaneLink* dataplane() { return link_.get(); }
  const DataplaneLink* dataplane() const { return link_.get(); }

 private:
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
  std::uint64_t probe_changes_ = 0;  ///< The data plane's count, when all were last read.
  WorkQueue<ProbeSessionId> unread_;
  WorkQueue<ProbeSessionId> to_mention_;
};

}  // namespace segue::control
