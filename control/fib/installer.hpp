// Keeps one data plane equal to the model. It is told only which keys have changed, works out what
// each should be when the ring has room, and sends the difference. So any number of changes to a
// key cost one transaction, and a slow data plane builds no backlog beyond one entry for each key.
//
// It works in rounds, one at a time. Within a round it assumes that each transaction will be
// applied; a refusal puts the owner's record back, so what was installed before stays in use.
#pragma once

#include <absl/container/flat_hash_map.h>

#include "control/fib/classifier_installer.hpp"
#include "control/fib/counters.hpp"
#include "control/fib/refusals.hpp"
#include "control/steering/route_table.hpp"
#include "lib/ring/codec.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::control {

/// Transactions to send in order.
struct TransactionBatch {
  std::vector<ring::Message> messages;
  std::vector<std::size_t> ends;  ///< Where each transaction ends in `messages`.
};

struct Refused {
  std::size_t transaction;
  ring::Refusal refusal;
};

class Installer : Pinned {
 public:
  /// Begins a replay of all that the model holds. If the data plane is forwarding already, its
  /// routes stay until finish_relearning().
  Installer(const FibInputs& inputs, RouteTable& routes, const stats::StatsFile& stats);

  void reconfigure(const config::Config& before);
  void changed(const Owner& owner);
  void reachability_changed(const VrfAddress& where);
  void addresses_changed(const ring::PutInterface& addresses);

  /// The peers have had their chance: routes that have not come back are to go.
  void finish_relearning();
  bool is_relearning() const { return relearning_; }

  /// Tries some of what was refused again, and more if that goes well.
  void retry();

  /// The next round, which may be empty. The policies and steerings must be settled, and the last
  /// round must have been answered. `routes_settled` says that no work on them is outstanding.
  TransactionBatch plan(Budget& budget, bool routes_settled);
  void settle(std::span<const Refused> refused);

  /// The transactions that are still to be made, or to be answered.
  std::size_t pending() const;

  PolicyStatus status(const PolicyKey& key) const;
  std::optional<ring::Refusal> refusal(const RouteKey& key) const { return refusals_.find(key); }
  const FibCounters& counters() const { return counters_; }

 private:
  /// What it takes to undo an owner's transaction, or to make it final.
  struct Change {
    Owner owner;
    OwnerRecord before;
    std::vector<Owner> needs;
    std::vector<ring::Handle> created;
    std::vector<ring::Handle> released;
  };

  using Sent = std::variant<std::monostate, RouteKey, std::unique_ptr<Change>>;

  SharedObjects need(const Owner& owner);
  void sync(const Owner& owner, bool needed);
  void sync(const RouteKey& key);
  void sync_classifier();

  bool may_be_unfinished(const ResolvedNextHop& next_hop) const;

  void send(std::span<const ring::Command> commands, Sent sent);
  void conclude(Change& change, const ring::Refusal* refusal);
  void forget_needs(const Owner& owner, const std::vector<Owner>& needs);

  FibInputs inputs_;
  RouteTable& routes_;

  IdPool ids_;
  InstalledState state_;
  FibCounters counters_;
  ClassifierInstaller classifier_;

  Dependents<Owner, Owner> users_;
  WorkQueue<Owner> changed_;
  absl::flat_hash_map<InterfaceId, ring::PutInterface> changed_addresses_;

  Refusals refusals_;
  bool retrying_ = false;

  std::optional<ring::PutSettings> settings_;  ///< Yet to be sent.

  bool relearning_;
  std::vector<RouteKey> held_back_;
  std::deque<ring::SyncPoint> sync_points_;

  TransactionBatch batch_;
  std::vector<Sent> sent_;
};

}  // namespace segue::control
