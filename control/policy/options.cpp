#include "control/policy/options.hpp"

#include <utility>

namespace segue::control {

bool PolicyOptions::reconfigure(const config::SrPolicy& global,
                                std::span<const config::Policy> policies) {
  decltype(by_policy_) by_policy;
  for (const config::Policy& policy : policies) {
    if (policy.settings != config::PolicySettings{}) by_policy[policy.key] = policy.settings;
  }
  const bool differs = global_ != global || by_policy_ != by_policy;
  global_ = global;
  by_policy_ = std::move(by_policy);
  return differs;
}

void PolicyOptions::apply(const PolicyKey& key, Policy& policy) const {
  const auto own = by_policy_.find(key);
  policy.settings = own != by_policy_.end() ? own->second : config::PolicySettings{};
  policy.settings.specified_bsid_only |= global_.specified_bsid_only;
}

void PolicyOptions::apply(const Policy& policy, Candidate& candidate) const {
  candidate.origin_priority = priority_of(candidate.identity.origin);
  candidate.shutdown = candidate.is_disabled || policy.settings.shutdown;
  candidate.wins_ties &= global_.keep_installed;
}

std::uint8_t PolicyOptions::priority_of(ProtocolOrigin origin) const {
  switch (origin) {
    case ProtocolOrigin::bgp: return global_.bgp_priority;
    case ProtocolOrigin::configuration: return global_.configuration_priority;
  }
  __builtin_unreachable();
}

}  // namespace segue::control
