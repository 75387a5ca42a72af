#include "control/bgp/rib/graceful_restart.hpp"

#include <algorithm>

namespace segue::control {

using std::chrono::seconds;

void GracefulRestartHelper::drop_if(const auto& test) {
  std::erase_if(stale_, [&](const StaleFamily& each) {
    if (!test(each)) return false;
    each.rib_in->session.families.erase(each.family);
    changed_(*each.rib_in, each.family);
    return true;
  });
}

void GracefulRestartHelper::retain(const std::shared_ptr<AdjRibIn>& rib_in,
                                   const config::GracefulRestart& settings, bgp::Time now) {
  const bgp::Restart& asked = rib_in->session.restart.value();
  // On a second restart, drop the routes that are still stale from the first, unless the N bit (RFC
  // 8538) or long-lived graceful restart applies.
  drop_if([&](const StaleFamily& each) {
    return each.rib_in->address == rib_in->address && !asked.survives_notifications &&
           !each.is_long_lived() && each.long_lived_time == seconds(0);
  });
  for (const Family family : rib_in->session.families) {
    const auto long_lived = asked.long_lived.find(family);
    stale_.push_back(
        {rib_in, family, now + seconds(asked.forwards.contains(family) ? asked.seconds : 0),
         std::min(settings.long_lived_time,
                  seconds(long_lived != asked.long_lived.end() ? long_lived->second.seconds : 0))});
  }
  tick(now);
}

void GracefulRestartHelper::resume(AdjRibIn& fresh, seconds stale_time, bgp::Time now) {
  const bgp::Restart capability = fresh.session.restart.value_or(bgp::Restart{});
  const auto is_preserved = [&](const StaleFamily& each) {
    if (!fresh.supplies(each.family)) return false;
    if (each.is_long_lived())
      return capability.long_lived.contains(each.family) &&
             capability.long_lived.at(each.family).forwards;
    return capability.forwards.contains(each.family) && capability.forwards.at(each.family);
  };
  drop_if([&](const StaleFamily& each) {
    return each.rib_in->address == fresh.address && !is_preserved(each);
  });

  for (StaleFamily& each : stale_) {
    if (each.rib_in->address != fresh.address) continue;
    // The stale timer starts only once, so that a flapping peer cannot keep renewing it.
    if (!each.is_long_lived() && !std::exchange(each.has_resumed, true))
      each.until = now + stale_time;
    if (std::ranges::count(fresh.predecessors, each.rib_in) == 0)
      fresh.predecessors.push_back(each.rib_in);
  }
}

void GracefulRestartHelper::drop(const ScopedAddress& peer, std::optional<Family> family) {
  drop_if([&](const StaleFamily& each) {
    return each.rib_in->address == peer && family.value_or(each.family) == each.family;
  });
}

void GracefulRestartHelper::tick(bgp::Time now) {
  for (StaleFamily& each : stale_) {
    if (now < each.until || each.long_lived_time == seconds(0)) continue;
    each.until += std::exchange(each.long_lived_time, seconds(0));
    each.rib_in->long_lived.insert(each.family);
    changed_(*each.rib_in, each.family);
  }
  drop_if([&](const StaleFamily& each) { return now >= each.until; });
}

std::size_t GracefulRestartHelper::count(const ScopedAddress& peer, Family family) const {
  std::size_t routes = 0;
  for (const StaleFamily& each : stale_) {
    if (each.rib_in->address == peer && each.family == family)
      routes += each.rib_in->routes[raw(family)];
  }
  return routes;
}

}  // namespace segue::control
