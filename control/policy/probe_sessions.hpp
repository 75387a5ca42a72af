// Which segment lists are probed, and what the data plane last said of each. Lists with the same
// SIDs and probing share one monitor, whatever their policies.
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
  /// Why its lists may not be used.
  InvalidReason why_invalid() const;

  /// Its state, for the log.
  std::string describe_state() const;

  ProbeSessionId id{};
  Probing probing;
  std::vector<Sid> sids;  ///< As they are sent.
  VrfAddress first_destination;
  /// Its list was in use, or replaced one that was. To wait for the first answer would lose
  /// packets.
  bool is_presumed_up = false;
  stats::ProbeReading reading{};
  absl::flat_hash_map<PolicyKey, std::uint32_t> users{};
};

class ProbeSessions {
 public:
  using Map = absl::btree_map<ProbeSessionId, ProbeSession*>;

  explicit ProbeSessions(const config::Config& config) { take_rules(config); }

  bool differs_from(const config::Config& config) const;

  /// `add_all` must add every list again. The monitors that are still needed keep their state.
  void reconfigure(const config::Config& config, const std::function<void()>& add_all);

  /// These do nothing for a list that is not probed.
  void add(const PolicyKey& key, const SegmentList& list, bool presume_up);
  void remove(const PolicyKey& key, const SegmentList& list);

  const ProbeSession* find(const PolicyKey& key, const SegmentList& list) const;
  const ProbeSession* find(ProbeSessionId id) const;
  const Map& all() const { return by_id_; }

  /// True if that changes its state.
  bool note(ProbeSessionId id, const stats::ProbeReading& reading);

  /// How many have had no verdict yet.
  std::size_t starting() const { return starting_; }

  /// Those that were made or destroyed.
  WorkQueue<ProbeSessionId>& changed() { return changed_; }
  std::size_t pending() const { return changed_.size(); }

 private:
  using Key = std::pair<Probing, std::vector<Sid>>;
  using Store = std::map<Key, ProbeSession>;

  void take_rules(const config::Config& config);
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
