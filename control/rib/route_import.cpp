#include "control/rib/route_import.hpp"

#include <algorithm>

#include "control/bgp/prefix_sid.hpp"
#include "lib/base/format.hpp"

namespace segue::control {
namespace {

/// Of two with one color, the type that matches more policies counts.
std::vector<RouteColor> colors_of(const bgp::Attributes& attributes) {
  std::vector<RouteColor> colors;
  for (const bgp::ExtendedCommunity community : attributes.extended_communities) {
    if (const auto color = community.color()) colors.push_back(*color);
  }
  std::ranges::sort(colors, std::greater{});
  colors.erase(std::ranges::unique(colors, {}, &RouteColor::color).begin(), colors.end());
  colors.resize(std::min<std::size_t>(colors.size(), max_colors));
  return colors;
}

Verdict verdict_on(const Route& route) {
  return {route.flaw.empty() ? Fate::accepted : Fate::ineligible, route.flaw};
}

}  // namespace

RouteImport::RouteImport(const config::Config& config, SteeringTable& steerings, RouteTable& routes)
    : config_(config), steerings_(steerings), routes_(routes) {
  reconfigure();
}

void RouteImport::reconfigure() {
  const config::Config& config = config_;
  importers_.clear();
  steerable_.clear();
  for (std::size_t vrf = 0; vrf < config.vrfs.size(); ++vrf) {
    for (const RouteTarget target : config.vrfs[vrf].import_targets)
      importers_[target].push_back(static_cast<VrfId>(vrf));
  }
  const std::vector<Prefix> everything{{IpAddress{IpFamily::ipv4}}, {IpAddress{IpFamily::ipv6}}};
  for (const auto& [color, settings] : config.sr_policy.colors) {
    for (const Prefix& prefix : settings.prefixes.empty() ? everything : settings.prefixes) {
      steerable_[color].set(prefix, settings.bgp_steering);
    }
  }
}

bool RouteImport::may_steer(Color color, const Prefix& prefix) const {
  const auto settings = steerable_.find(color);
  if (settings == steerable_.end()) return config_.sr_policy.bgp_steering;
  const auto* match = settings->second.longest_match(prefix);
  return match != nullptr && match->second;
}

std::vector<VrfId> RouteImport::importers_of(const bgp::Attributes& attributes) const {
  std::vector<VrfId> vrfs;
  for (const bgp::ExtendedCommunity community : attributes.extended_communities) {
    const auto target = community.route_target();
    const auto found = target ? importers_.find(*target) : importers_.end();
    if (found != importers_.end())
      vrfs.insert(vrfs.end(), found->second.begin(), found->second.end());
  }
  std::ranges::sort(vrfs);
  vrfs.erase(std::ranges::unique(vrfs).begin(), vrfs.end());
  return vrfs;
}

/// Only the feed that took a route knows which VRFs have it.
void RouteImport::withdraw_stale(const bgp::VpnNlri& nlri, const Feed& feed) {
  for (const auto& earlier : feed.predecessors) withdraw(nlri, *earlier);
}

void RouteImport::withdraw(const bgp::VpnNlri& nlri, Feed& feed) {
  withdraw_stale(nlri, feed);
  const IpFamily family = nlri.prefix.address.family;
  const auto imported = feed.imports[raw(family)].extract({nlri.distinguisher, nlri.prefix});
  if (!imported) return;
  --feed.routes[raw(vpn_family(family))];
  for (const VrfId vrf : *imported.mapped())
    routes_.withdraw({nlri.prefix, vrf}, feed, nlri.distinguisher);
}

RouteImport::Batch::Batch(RouteImport& import, const IpAddress& next_hop,
                          const bgp::Attributes& attributes, Rank rank)
    : import_(import),
      next_hop_(next_hop),
      attributes_(attributes),
      rank_(std::move(rank)),
      colors_(colors_of(attributes)) {}

const std::shared_ptr<const Route>& RouteImport::Batch::route_to(const Prefix& prefix,
                                                                 Variant variant) {
  for (std::size_t i = 0; i < colors_.size(); ++i) {
    if (!import_.may_steer(colors_[i].color, prefix)) variant.barred |= 1U << i;
  }
  if (std::exchange(variant_, variant) == variant && route_) return route_;

  Route route{.protocol = Protocol::bgp,
              .steering = {},
              .rank = rank_,
              .as_path = attributes_.as_path.value_or(bgp::AsPath{}),
              .distinguisher = variant.distinguisher};
  SteeringKey key{next_hop_};
  for (std::size_t i = 0; i < colors_.size(); ++i) {
    if ((variant.barred >> i & 1) != 0) {
      route.barred_colors.push_back(colors_[i].color);
    } else {
      key.colors.push_back(colors_[i]);
    }
  }
  if (attributes_.service_sids.empty()) {
    if (variant.distinguisher)
      route.flaw = "it has no SRv6 service SID, and this headend forwards no MPLS";
  } else if (auto sid = bgp::choose_service_sid(attributes_.service_sids, variant.label)) {
    key.service_sid = *sid;
  } else {
    route.flaw = std::move(sid.error());
  }
  route.steering = import_.steerings_.acquire(key);
  return route_ = std::make_shared<const Route>(std::move(route));
}

bool RouteImport::Batch::is_full() const {
  std::size_t held = 0;
  for (const Family family :
       {Family::ipv4_unicast, Family::ipv6_unicast, Family::ipv4_vpn, Family::ipv6_vpn}) {
    held += rank_.feed->routes[raw(family)];
  }
  return held >= rank_.feed->limits.routes;
}

Verdict RouteImport::Batch::over_the_limit() const {
  return {Fate::refused, fmt::format("the peer has reached its limit of {} (limits.routes)",
                                     rank_.feed->limits.routes)};
}

Verdict RouteImport::Batch::take(const Prefix& prefix) {
  if (is_full() && !import_.routes_.has({prefix}, *rank_.feed)) return over_the_limit();
  const auto& route = route_to(prefix, {});
  import_.routes_.set({prefix}, route);
  return verdict_on(*route);
}

Verdict RouteImport::Batch::take(const bgp::VpnNlri& nlri) {
  Feed& feed = *rank_.feed;
  if (!vrfs_) vrfs_ = std::make_shared<const std::vector<VrfId>>(import_.importers_of(attributes_));
  if (vrfs_->empty()) {
    import_.withdraw(nlri, feed);
    return {Fate::ignored, "no VRF imports any of its Route Targets"};
  }
  const IpFamily family = nlri.prefix.address.family;
  Feed::Imports& imports = feed.imports[raw(family)];
  const std::pair name(nlri.distinguisher, nlri.prefix);
  if (is_full() && !imports.contains(name)) return over_the_limit();

  const auto& route = route_to(nlri.prefix, {nlri.distinguisher, nlri.label});
  import_.withdraw_stale(nlri, feed);
  for (const VrfId vrf : *vrfs_) import_.routes_.set({nlri.prefix, vrf}, route);
  if (const auto before = std::exchange(imports[name], vrfs_)) {
    for (const VrfId vrf : *before) {
      if (!std::ranges::binary_search(*vrfs_, vrf))
        import_.routes_.withdraw({nlri.prefix, vrf}, feed, nlri.distinguisher);
    }
  }
  feed.routes[raw(vpn_family(family))] = imports.size();
  return verdict_on(*route);
}

}  // namespace segue::control
