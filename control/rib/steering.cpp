#include "control/rib/steering.hpp"

#include <algorithm>

namespace segue::control {

std::shared_ptr<Steering> SteeringTable::acquire(const SteeringKey& key) {
  Steering*& known = by_key_[key];
  if (known != nullptr) return known->shared_from_this();

  std::shared_ptr<Steering> steering(new Steering, [this](Steering* unused) {
    release(*unused);
    delete unused;
  });
  steering->id = SteeringId{++last_id_};
  steering->key = key;
  by_id_[steering->id] = known = steering.get();
  underlay_.watch(key.next_hop);
  by_next_hop_.add(key.next_hop, known);
  for (const Color color : key.colors) by_policy_.add({key.next_hop, color}, known);
  evaluate(*steering);
  flipped_.erase(steering->id);
  changed_.push(steering->id);
  return steering;
}

void SteeringTable::release(Steering& steering) {
  const SteeringKey& key = steering.key;
  for (const Color color : key.colors) by_policy_.remove({key.next_hop, color}, &steering);
  by_next_hop_.remove(key.next_hop, &steering);
  underlay_.unwatch(key.next_hop);
  by_id_.erase(steering.id);
  by_key_.erase(key);
  changed_.push(steering.id);
}

const Steering* SteeringTable::find(SteeringId id) const {
  const auto entry = by_id_.find(id);
  return entry != by_id_.end() ? entry->second : nullptr;
}

void SteeringTable::reachability_changed(const IpAddress& address) {
  by_next_hop_.for_each(address, [&](Steering* steering) { evaluate(*steering); });
}

void SteeringTable::policy_changed(const PolicyKey& key) {
  by_policy_.for_each(key, [&](Steering* steering) { evaluate(*steering); });
}

void SteeringTable::evaluate(Steering& steering) {
  const SteeringKey& key = steering.key;
  const auto found = std::ranges::find_if(key.colors, [&](Color color) {
    const Policy* policy = policies_.find({key.next_hop, color});
    return policy != nullptr && policy->attracts_traffic();
  });
  const auto color = found != key.colors.end() ? std::optional(*found) : std::nullopt;
  const bool resolves = color || key.drop || underlay_.resolve(key.next_hop).is_reachable();
  if (std::exchange(steering.color, color) != color) changed_.push(steering.id);
  if (std::exchange(steering.resolves, resolves) != resolves) flipped_.push(steering.id);
}

}  // namespace segue::control
