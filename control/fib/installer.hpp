// Keeps the data plane in sync with the control process. The installer is told only which keys have
// changed. When the ring has room, it builds each key's current state and sends the difference. So
// any number of changes to a key cost one transaction, and the backlog for a slow data plane never
// exceeds one entry for each key.
//
// One batch of transactions is in flight at a time. Within a batch, the installer assumes that each
// transaction will be applied. A refusal restores the owner's record, so the objects that were
// installed before stay in use.
#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>

#include "control/base/sweep.hpp"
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
  /// Begins a replay of all state. If the data plane is already forwarding, its routes stay until
  /// finish_relearning().
  Installer(const FibInputs& inputs, RouteTable& routes, const stats::StatsFile& stats);

  void reconfigure(const config::Config& before);
  void changed(const Owner& owner);
  void reachability_changed(const VrfAddress& where);
  void addresses_changed(const ring::PutInterface& addresses);

  /// Ends the wait for the peers after a restart. Routes that were not learned again are removed.
  void finish_relearning();
  bool is_relearning() const { return relearning_; }

  /// Retries some of the refused transactions, and continues with more if all of them are applied.
  void retry();

  /// Returns the next batch, which may be empty. The policies and next hops must be settled, and
  /// the previous batch must have been acknowledged. `routes_settled` says that the RIBs have no
  /// outstanding work.
  TransactionBatch plan(Budget& budget, bool routes_settled);
  /// Completes the batch in flight. `refused` lists its refused transactions in order.
  void settle(std::span<const Refused> refused);

  /// The number of transactions that are still to be built or acknowledged.
  std::size_t pending() const;

  /// Frees part of the records of a data plane that is gone. After that, only this function may be
  /// called. Returns true once the rest can be destroyed quickly.
  bool dismantle(Budget& budget) { return state_.dismantle(budget); }

  PolicyStatus status(const PolicyKey& key) const;
  std::optional<ring::Refusal> refusal(const RouteKey& key) const { return refusals_.find(key); }
  const FibCounters& counters() const { return counters_; }

 private:
  /// The state needed to commit or roll back an owner's transaction.
  struct Change {
    OwnerState* state;
    OwnerRecord before;
    Handles created;
    Handles released;
  };

  /// Stands for the next entry of `changes_`.
  struct OwnerChange {};
  using Sent = std::variant<std::monostate, RouteKey, OwnerChange>;
  using Needs = absl::InlinedVector<OwnerState*, 8>;

  void mark_changed(OwnerState& state);
  bool take_change(OwnerState& state);
  bool are_owners_sent() const { return changed_.empty() && policy_replay_.is_done(); }
  std::size_t unsent_routes() const;

  void plan_owners(Budget budget);
  void plan_routes(Budget budget);
  void spend(Budget& budget);

  OwnerState& need(const Owner& owner);
  void sync(OwnerState& state, bool needed);
  void sync(const RouteKey& key, const RouteEntry* entry);
  void sync_classifier();

  bool may_await_relearning(const ResolvedNextHop& next_hop) const;

  void send(std::span<const ring::Command> commands, Sent sent);
  void commit_or_roll_back(Change& change, const ring::Refusal* refusal);
  ring::Refusal refusal_among(std::span<const Dependency> needs) const;
  void forget(std::vector<Dependency> needs);

  FibInputs inputs_;
  RouteTable& routes_;

  IdPool ids_;
  InstalledState state_;
  FibCounters counters_;
  ClassifierInstaller classifier_;

  boost::intrusive::list<OwnerState> changed_;
  std::size_t builds_ = 0;  ///< The owners that were built since spend() was last called.
  Sweep<PolicyKey> policy_replay_;
  RouteWalk route_replay_;
  absl::flat_hash_map<InterfaceId, ring::PutInterface> changed_addresses_;

  Refusals refusals_;
  bool retrying_ = false;

  std::optional<ring::PutSettings> settings_;  ///< Set until the settings are sent.

  bool relearning_;
  std::deque<RouteKey> held_back_;
  std::deque<RouteKey> routes_to_retry_;
  std::deque<ring::SyncPoint> sync_points_;

  TransactionBatch batch_;
  std::vector<Sent> sent_;
  std::vector<Change> changes_;
};

}  // namespace segue::control
