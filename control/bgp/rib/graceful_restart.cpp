#include "control/bgp/rib/graceful_restart.hpp"

#include <algorithm>

namespace segue::control {

using std::chrono::seconds;

void GracefulRestartHelper::drop_if(const auto& test) {
  std::erase_if(kept_, [&](const Kept& each) {
    if (!test(each)) return false;
    each.rib_in->session.families.erase(each.family);
    changed_(*each.rib_in, each.family);
    return true;
  });
}

void GracefulRestartHelper::retain(const std::shared_ptr<AdjRibIn>& rib_in,
                                   const config::GracefulRestart& settings, bgp::Time now) {
  const bgp::Restart& asked = rib_in->session.restart.value();
  // What a second restart finds still stale from the first.
  drop_if([&](const Kept& each) {
    return each.rib_in->address == rib_in->address && !asked.survives_notifications &&
           !each.is_long_lived() && each.long_lived_time == seconds(0);
  });
  for (const Family family : rib_in->session.families) {
    const auto long_lived = asked.long_lived.find(family);
    kept_.push_back(
        {rib_in, family, now + seconds(asked.forwards.contains(family) ? asked.seconds : 0),
         std::min(settings.long_lived_time,
                  seconds(long_lived != asked.long_lived.end() ? long_lived->second.seconds : 0))});
  }
  tick(now);
}

void GracefulRestartHelper::resume(AdjRibIn& fresh, seconds stale_time, bgp::Time now) {
  const bgp::Restart offer = fresh.session.restart.value_or(bgp::Restart{});
  const auto is_vouched_for = [&](const Kept& each) {
    if (!fresh.supplies(each.family)) return false;
    if (each.is_long_lived())
      return offer.long_lived.contains(each.family) && offer.long_lived.at(each.family).forwards;
    return offer.forwards.contains(each.family) && offer.forwards.at(each.family);
  };
  drop_if([&](const Kept& each) {
    return each.rib_in->address == fresh.address && !is_vouched_for(each);
  });

  for (Kept& each : kept_) {
    if (each.rib_in->address != fresh.address) continue;
    // The stale time starts once, so that a peer that keeps returning cannot renew it.
    if (!each.is_long_lived() && !std::exchange(each.has_resumed, true))
      each.until = now + stale_time;
    if (std::ranges::count(fresh.predecessors, each.rib_in) == 0)
      fresh.predecessors.push_back(each.rib_in);
  }
}

void GracefulRestartHelper::drop(const ScopedAddress& peer, std::optional<Family> family) {
  drop_if([&](const Kept& each) {
    return each.rib_in->address == peer && family.value_or(each.family) == each.family;
  });
}

void GracefulRestartHelper::tick(bgp::Time now) {
  for (Kept& each : kept_) {
    if (now < each.until || each.long_lived_time == seconds(0)) continue;
    each.until += std::exchange(each.long_lived_time, seconds(0));
    each.rib_in->long_lived.insert(each.family);
    changed_(*each.rib_in, each.family);
  }
  drop_if([&](const Kept& each) { return now >= each.until; });
}

std::size_t GracefulRestartHelper::count(const ScopedAddress& peer, Family family) const {
  std::size_t routes = 0;
  for (const Kept& each : kept_) {
    if (each.rib_in->address == peer && each.family == family)
      routes += each.rib_in->routes[raw(family)];
  }
  return routes;
}

}  // namespace segue::control
