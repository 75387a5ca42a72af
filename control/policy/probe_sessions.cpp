#include "control/policy/probe_sessions.hpp"

#include <algorithm>

#include "control/policy/compression.hpp"
#include "lib/base/fingerprint.hpp"
#include "lib/base/format.hpp"
#include "lib/config/config.hpp"

namespace segue::control {
namespace {

bool matches(const config::LivenessRule& rule, const PolicyKey& key) {
  const auto contains_endpoint = [&](const Prefix& prefix) {
    return prefix.contains(key.endpoint);
  };
  return (rule.colors.empty() || std::ranges::count(rule.colors, key.color) != 0) &&
         (rule.endpoints.empty() || std::ranges::any_of(rule.endpoints, contains_endpoint));
}

}  // namespace

InvalidReason ProbeSession::why_invalid() const {
  const DownReason reason = reading.history.last_down_reason;
  switch (reading.state) {
    case Liveness::up:
    case Liveness::admin_down: return std::nullopt;
    case Liveness::starting:
      return is_presumed_up ? std::nullopt
                            : InvalidReason("its first probe has yet to be answered");
    case Liveness::held_down:
      return fmt::format("its probes are answered again, and it is held down after a failure ({})",
                         reason);
    default: return fmt::format("its probes fail ({})", reason);
  }
}

std::string ProbeSession::describe_state() const {
  if (reading.state == Liveness::admin_down) return "its reflector is out of service (AdminDown)";
  return why_invalid().value_or("it is up again");
}

bool ProbeSessions::differs_from(const config::Config& config) const {
  return rules_ != config.liveness || (!rules_.empty() && compress_ != config.srv6.compress);
}

void ProbeSessions::load_rules(const config::Config& config) {
  rules_ = config.liveness;
  source_ = config.node.source_address;
  compress_ = config.srv6.compress;
}

void ProbeSessions::reconfigure(const config::Config& config,
                                const std::function<void()>& add_all) {
  for (auto& entry : sessions_) entry.second.users.clear();
  load_rules(config);
  add_all();
  for (auto entry = sessions_.begin(); entry != sessions_.end();)
    entry = entry->second.users.empty() ? erase(entry) : std::next(entry);
}

std::optional<ProbeSessions::Key> ProbeSessions::key_of(const PolicyKey& policy,
                                                        const SegmentList& list) const {
  const auto rule =
      std::ranges::find_if(rules_, [&](const auto& each) { return matches(each, policy); });
  if (rule == rules_.end() || why_malformed(list)) return std::nullopt;
  Probing probing = rule->probing;
  if (probing.mode == Probing::Mode::echo) {
    probing.destination = {source_.octets};
  } else if (probing.destination == Sid{}) {
    const bool has_an_address =
        policy.endpoint.family == IpFamily::ipv6 && policy.endpoint.is_routable();
    if (!has_an_address && list.segments.empty()) return std::nullopt;
    probing.destination =
        has_an_address ? Sid{policy.endpoint.octets} : list.segments.back().sid.value();
  }
  if (list.first_hop) {
    const unsigned link = raw(list.first_link.value_or(InterfaceId{}));
    probing.first_hop_key = (fingerprint(list.first_hop->bytes()) + 2 * link) | 1;
  }
  if (!list.segments.empty()) return Key{probing, sids_to_send(list.segments, compress_).sids};
  // A list that is only an adjacency has no tunnel, so its probe goes straight to the neighbor.
  probing.inserts = true;
  return Key{probing, {probing.destination}};
}

void ProbeSessions::add(const PolicyKey& key, const SegmentList& list, bool presume_up) {
  const auto name = key_of(key, list);
  if (!name) return;
  const auto [entry, is_new] = sessions_.try_emplace(*name);
  ProbeSession& session = entry->second;
  if (is_new) {
    session = {ProbeSessionId{++last_id_}, name->first, name->second, first_destination(list),
               presume_up};
    by_id_[session.id] = &session;
    changed_.push(session.id);
    ++starting_;
  }
  ++session.users[key];
}

void ProbeSessions::remove(const PolicyKey& key, const SegmentList& list) {
  const auto name = key_of(key, list);
  if (!name) return;
  const auto entry = sessions_.find(*name);
  auto& users = entry->second.users;
  if (--users.at(key) == 0) users.erase(key);
  if (users.empty()) erase(entry);
}

ProbeSessions::Store::iterator ProbeSessions::erase(Store::iterator entry) {
  const ProbeSession& session = entry->second;
  starting_ -= session.reading.state == Liveness::starting ? 1 : 0;
  by_id_.erase(session.id);
  changed_.push(session.id);
  return sessions_.erase(entry);
}

const ProbeSession* ProbeSessions::find(const PolicyKey& key, const SegmentList& list) const {
  const auto name = key_of(key, list);
  const auto entry = name ? sessions_.find(*name) : sessions_.end();
  return entry != sessions_.end() ? &entry->second : nullptr;
}

const ProbeSession* ProbeSessions::find(ProbeSessionId id) const {
  const auto entry = by_id_.find(id);
  return entry != by_id_.end() ? entry->second : nullptr;
}

bool ProbeSessions::note(ProbeSessionId id, const stats::ProbeReading& reading) {
  // A restarted data plane starts each session again. Keep the last known state until it has a
  // result.
  if (reading.state == Liveness::starting) return false;
  const stats::ProbeReading before = std::exchange(by_id_.at(id)->reading, reading);
  starting_ -= before.state == Liveness::starting ? 1 : 0;
  return before.state != reading.state || before.history.downs != reading.history.downs;
}

}  // namespace segue::control
