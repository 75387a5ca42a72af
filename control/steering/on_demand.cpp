#include "control/steering/on_demand.hpp"

#include <algorithm>

namespace segue::control {

void OnDemand::reconfigure() {
  const auto requeue = [&](const PolicyKey& key) { next_hops_.demand_changed().push(key); };
  for (const auto& entry : made_) requeue(entry.first);
  for (const PolicyKey& key : refused_) requeue(key);
  if (settings_.templates.empty()) return;
  parents_.for_each_key(requeue);
  next_hops_.for_each_wanted(requeue);
}

bool OnDemand::tick(Time now) {
  now_ = now;
  while (!lingering_.empty() && lingering_.begin()->first <= now)
    next_hops_.demand_changed().push(lingering_.extract(lingering_.begin()).mapped());
  return pending() != 0;
}

void OnDemand::work(Budget& budget) {
  budget.drain(next_hops_.demand_changed(), [&](const PolicyKey& key) { consider(key); });
  if (refused_.empty() || pending() != 0) return;
  const PolicyKey& first = *refused_.begin();
  if (has_room_for(first, *template_for(first))) next_hops_.demand_changed().push(first);
}

const CandidatePath* OnDemand::template_for(const PolicyKey& key) const {
  const auto found = settings_.templates.find(key.color);
  if (found == settings_.templates.end() || key.endpoint.is_unspecified()) return nullptr;
  const std::vector<Prefix>& endpoints = found->second.endpoints;
  const auto contains_endpoint = [&](const Prefix& prefix) {
    return prefix.contains(key.endpoint);
  };
  return endpoints.empty() || std::ranges::any_of(endpoints, contains_endpoint)
             ? &found->second.path
             : nullptr;
}

/// A parent is created with all its constituents, or not at all.
bool OnDemand::has_room_for(const PolicyKey& key, const CandidatePath& path) const {
  absl::flat_hash_set<Color> missing{key.color};
  for (const Constituent& each : path.constituents) {
    const PolicyKey child{key.endpoint, each.color};
    if (template_for(child) != nullptr && !made_.contains(child)) missing.insert(each.color);
  }
  return made_.size() + missing.size() <= settings_.max_policies;
}

void OnDemand::consider(const PolicyKey& key) {
  const CandidatePath* path = template_for(key);
  const bool has_routes = path != nullptr && next_hops_.wants(key);
  const bool is_needed = has_routes || (path != nullptr && parents_.has(key));
  if (!made_.contains(key)) {
    if (is_needed && !has_room_for(key, *path)) {
      if (refused_.insert(key).second) alerted_.push(key);
      return;
    }
    refused_.erase(key);
    if (!is_needed) return;
  }

  Made& made = made_[key];
  if (std::exchange(made.has_routes, has_routes) && !has_routes)
    lingering_.emplace(made.kept_until = now_ + settings_.linger, key);
  if (path == nullptr || (!is_needed && now_ >= made.kept_until)) return put(key, nullptr);
  if (!made.path || *made.path != *path) put(key, path);
}

/// Sets the policy's on-demand path, or removes it if `path` is null.
void OnDemand::put(const PolicyKey& key, const CandidatePath* path) {
  constexpr PathIdentity identity{.discriminator = config::OnDemand::discriminator};
  const auto after = path != nullptr ? std::make_shared<const CandidatePath>(*path) : nullptr;
  const auto before = std::exchange(made_.at(key).path, after);
  const auto is_on_demand = [](const Candidate& each) { return each.path->is_on_demand; };
  if (after) {
    policies_.set_path(key, identity, after);
  } else {
    made_.erase(key);
    // A reload may have given the on-demand discriminator to a configured path, which must stay.
    if (const Policy* policy = policies_.find(key);
        policy != nullptr && std::ranges::any_of(policy->candidates, is_on_demand))
      policies_.remove_path(key, identity.origin, identity.discriminator);
  }

  std::vector<PolicyKey> children;
  for (const Constituent& each :
       after ? std::span(after->constituents) : std::span<const Constituent>())
    parents_.add(children.emplace_back(PolicyKey{key.endpoint, each.color}), key.color);
  for (const Constituent& each :
       before ? std::span(before->constituents) : std::span<const Constituent>())
    parents_.remove(children.emplace_back(PolicyKey{key.endpoint, each.color}), key.color);
  for (const PolicyKey& child : children) consider(child);
}

}  // namespace segue::control
