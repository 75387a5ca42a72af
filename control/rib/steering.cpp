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
  if (key.has_next_hop()) {
    underlay_.watch(key.unsteered_goal());
    by_next_hop_.add(key.unsteered_goal(), known);
  }
  for (const Gateway& gateway : key.gateways) {
    underlay_.watch(key.vrf, gateway);
    by_next_hop_.add({gateway.address, key.vrf}, known);
  }
  for (const Color color : key.colors) by_policy_.add({key.next_hop, color}, known);
  evaluate(*steering);
  flipped_.erase(steering->id);
  changed_.push(steering->id);
  return steering;
}

void SteeringTable::release(Steering& steering) {
  const SteeringKey& key = steering.key;
  for (const Color color : key.colors) by_policy_.remove({key.next_hop, color}, &steering);
  if (key.has_next_hop()) {
    by_next_hop_.remove(key.unsteered_goal(), &steering);
    underlay_.unwatch(key.unsteered_goal());
  }
  for (const Gateway& gateway : key.gateways) {
    by_next_hop_.remove({gateway.address, key.vrf}, &steering);
    underlay_.unwatch(key.vrf, gateway);
  }
  by_id_.erase(steering.id);
  by_key_.erase(key);
  changed_.push(steering.id);
}

const Steering* SteeringTable::find(SteeringId id) const {
  const auto entry = by_id_.find(id);
  return entry != by_id_.end() ? entry->second : nullptr;
}

Reach SteeringTable::reach(const SteeringKey& key) const {
  return key.has_next_hop() ? underlay_.resolve(key.unsteered_goal())
                            : underlay_.resolve(key.vrf, key.gateways);
}

void SteeringTable::reachability_changed(const VrfAddress& where) {
  by_next_hop_.for_each(where, [&](Steering* steering) {
    evaluate(*steering);
    if (!steering->key.gateways.empty()) changed_.push(steering->id);
  });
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
  const Reach way = color ? Reach{} : reach(key);
  const bool resolves = color || key.drop || key.link || key.own_sid || way.is_reachable();
  if (std::exchange(steering.color, color) != color) changed_.push(steering.id);
  if (std::exchange(steering.resolves, resolves) != resolves) flipped_.push(steering.id);
  if (key.colors.empty() && std::exchange(steering.proximity, way.proximity) != way.proximity) {
    flipped_.push(steering.id);
  }
}

}  // namespace segue::control
