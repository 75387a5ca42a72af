// Tracks which segment lists are probed, and the state that the data plane last reported for each.
// Lists with the same SIDs and probe settings share one session, even across policies.
#pragma once

#include <absl/container/btree_map.h>

#include <functional>
#include <map>

#include "control/policy/list_validity.hpp"
#include "lib/config/policies.hpp"
#include "lib/stats/probes.hpp"

namespace segue::control {

enum class ProbeSessionId : std::uint64_t {};

struct ProbeSession {
  /// Why the session's lists may not be used.
  InvalidReason why_invalid() const;

  /// Describes the state for the log.
  std::string describe_state() const;

  ProbeSessionId id{};
  Probing probing;
  std::vector<Sid> sids;  ///< The SIDs on the wire, after any compression.
  VrfAddress first_destination;
  /// The list was already in use, or replaced a list that was. It counts as up until the first
  /// result, because waiting for that result would lose packets.
  bool is_presumed_up = false;
  stats::ProbeReading reading{};
  absl::flat_hash_map<PolicyKey, std::uint32_t> users{};
};

class ProbeSessions {
 public:
  using Map = absl::btree_map<ProbeSessionId, ProbeSession*>;

  explicit ProbeSessions(const config::Config& config) { load_rules(config); }

  bool differs_from(const config::Config& config) const;

  /// `add_all` must call add() for every list again. Sessions that are still needed keep their
  /// state.
  void reconfigure(const config::Config& config, const std::function<void()>& add_all);

  /// These do nothing for a list that is not probed.
  void add(const PolicyKey& key, const SegmentList& list, bool presume_up);
  void remove(const PolicyKey& key, const SegmentList& list);

  const ProbeSession* find(const PolicyKey& key, const SegmentList& list) const;
  const ProbeSession* find(ProbeSessionId id) const;
  const Map& all() const { return by_id_; }

  /// Records a reading. Returns true if the state has changed, or the session has failed in
  /// between.
  bool note(ProbeSessionId id, const stats::ProbeReading& reading);

  /// The number of sessions that have no result yet.
  std::size_t starting() const { return starting_; }

  /// The sessions that were created or deleted.
  WorkQueue<ProbeSessionId>& changed() { return changed_; }
  std::size_t pending() const { return changed_.size(); }

 private:
  using Key = std::pair<Probing, std::vector<Sid>>;
  using Store = std::map<Key, ProbeSession>;

  void load_rules(const config::Config& config);
  std::optional<Key> key_of(const PolicyKey& policy, const SegmentList& list) const;
  Store::iterator erase(Store::iterator entry);

  std::vector<config::LivenessRule> rules_;
  IpAddress source_;
  bool compress_ = false;
  Store sessions_;
  Map by_id_;
  WorkQueue<ProbeSessionId> changed_;
  std::size_t starting_ = 0;
  std::uint64_t last_id_ = 0;
};

}  // namespace segue::control
