// What the policy table takes from the configuration, at the start and at each change.

#include <algorithm>

#include "control/policy/policy_table.hpp"

namespace segue::control {

void PolicyTable::apply_settings(const PolicyKey& key, Policy& policy) const {
  const auto own = settings_.find(key);
  policy.settings = own != settings_.end() ? own->second : config::PolicySettings{};
  policy.settings.specified_bsid_only |= options_.specified_bsid_only;
}

void PolicyTable::apply_settings(const Policy& policy, Candidate& candidate) const {
  candidate.origin_priority = candidate.identity.origin == ProtocolOrigin::bgp
                                  ? options_.bgp_priority
                                  : options_.configuration_priority;
  candidate.shutdown = candidate.is_disabled || policy.settings.shutdown;
  candidate.is_kept &= options_.keep_installed;
}

void PolicyTable::probe_again(const PolicyKey& key, const Candidate& candidate) {
  for (const SegmentList& list : candidate.path->segment_lists)
    probe_sessions_.add(key, list, candidate.valid);
  if (!candidate.next) return;
  for (const SegmentList& list : candidate.next->segment_lists)
    probe_sessions_.add(key, list, false);
}

void PolicyTable::take_settings(const config::Config& config) {
  decltype(settings_) settings;
  for (const config::Policy& policy : config.policies) {
    if (policy.settings != config::PolicySettings{}) settings[policy.key] = policy.settings;
  }
  bool differs = bindings_.reconfigure(config);
  differs |= local_sids_.reconfigure(config);
  differs |= std::exchange(options_, config.sr_policy) != config.sr_policy;
  differs |= std::exchange(settings_, settings) != settings;
  if (probe_sessions_.differs_from(config)) {
    differs = true;
    probe_sessions_.reconfigure(config, [&] {
      for (const auto& [key, policy] : policies_) {
        for (const Candidate& each : policy.candidates) probe_again(key, each);
      }
    });
  }
  if (!differs) return;
  for (auto& [key, policy] : policies_) {
    apply_settings(key, policy);
    for (Candidate& each : policy.candidates) apply_settings(policy, each);
    std::ranges::sort(policy.candidates, precedes);
    touch(key);
  }
}

void PolicyTable::reconfigure(const config::Config& before, const config::Config& after) {
  take_settings(after);

  if (before.sr_policy.checks_last_segment != after.sr_policy.checks_last_segment) {
    for (const auto& [key, policy] : policies_) {
      for (const Candidate& each : std::vector(policy.candidates))
        set_path(key, each.identity, each.stated ? each.stated : each.path, each.is_disabled);
    }
  }
  std::map<std::pair<PolicyKey, std::uint32_t>, const config::Path*> unclaimed;
  for (const config::Policy& policy : before.policies) {
    for (const config::Path& path : policy.paths)
      unclaimed[{policy.key, path.discriminator}] = &path;
  }
  for (const config::Policy& policy : after.policies) {
    for (const config::Path& path : policy.paths) {
      const auto old = unclaimed.extract({policy.key, path.discriminator});
      if (old && *old.mapped() == path) continue;
      set_path(policy.key, {.discriminator = path.discriminator},
               std::make_shared<const CandidatePath>(path.content), path.shutdown);
    }
  }
  for (const auto& entry : unclaimed)
    remove_path(entry.first.first, ProtocolOrigin::configuration, entry.first.second);
}

}  // namespace segue::control
