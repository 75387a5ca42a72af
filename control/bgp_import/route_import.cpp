#include "control/bgp_import/route_import.hpp"

#include <algorithm>

#include "control/bgp/codec/prefix_sid.hpp"
#include "lib/base/format.hpp"

namespace segue::control {
namespace {

/// Returns the route's colors, highest first. If a color appears twice, the Color-Only type that
/// matches more policies is kept.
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

ImportResult result_for(const Route& route) {
  if (!route.is_eligible())
    return {ImportStatus::ineligible, route.restrictions->ineligible_reason};
  if (!route.restrictions || !route.restrictions->ignored_sid) return {};
  return {ImportStatus::accepted,
          "but its service SID is ignored: its external peer lacks trust-sids"};
}

}  // namespace

RouteImport::RouteImport(const config::Config& config, NextHopTable& next_hops, RouteTable& routes)
    : config_(config), next_hops_(next_hops), routes_(routes) {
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

std::vector<VrfId> RouteImport::importing_vrfs(const bgp::Attributes& attributes) const {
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

/// Withdraws the route from the peer's earlier sessions too, because only the Adj-RIB-In that
/// imported a route knows which VRFs have it.
void RouteImport::withdraw_stale(const bgp::VpnNlri& nlri, bgp::PathId id, const AdjRibIn& rib_in) {
  for (const auto& earlier : rib_in.predecessors) withdraw(nlri, id, *earlier);
}

void RouteImport::withdraw(const bgp::VpnNlri& nlri, bgp::PathId id, AdjRibIn& rib_in) {
  withdraw_stale(nlri, id, rib_in);
  const IpFamily family = nlri.prefix.address.family;
  AdjRibIn::Imports& imports = rib_in.imports[raw(family)];
  const std::tuple key(nlri.distinguisher, nlri.prefix, id);
  const auto* vrfs = imports.find(key);
  if (vrfs == nullptr) return;
  --rib_in.routes[raw(vpn_family(family))];
  for (const VrfId vrf : **vrfs)
    routes_.withdraw({nlri.prefix, vrf}, rib_in, {nlri.distinguisher, id});
  imports.erase(key);
}

RouteImport::Batch::Batch(RouteImport& import, const config::Peer& peer,
                          const bgp::Announcement& announcement, const bgp::Attributes& attributes,
                          Rank rank)
    : import_(import),
      peer_(peer),
      next_hop_{.address = announcement.next_hop, .user = RecursiveNextHop::BgpRoute{}},
      attributes_(attributes),
      rank_(std::move(rank)),
      colors_(colors_of(attributes)) {
  // On a link with only link-local addresses, there may be no route to the global next hop.
  if (!announcement.link_local ||
      !(needs_a_zone(peer.address) || needs_a_zone(announcement.next_hop)))
    return;
  if (const auto link = import.next_hops_.underlay().link_to(peer))
    next_hop_.link_local = {*announcement.link_local, *link};
}

/// Whether packets would be encapsulated to a remote next hop other than the peer itself, which
/// would make the next hop act as a SID.
bool RouteImport::Batch::would_be_a_sid(const RecursiveNextHop& hop) const {
  return import_.config_.node.igp_path == config::IgpPath::encapsulate &&
         hop.address.family == IpFamily::ipv6 && hop.address != peer_.address &&
         import_.next_hops_.underlay().resolve(hop.goal()).proximity == Proximity::remote;
}

void RouteImport::Batch::add_service(RouteRestrictions& restrictions, RecursiveNextHop& hop,
                                     const bgp::VpnNlri* vpn) const {
  const std::vector<ServiceSid>& sids = attributes_.service_sids;
  // RFC 9252, section 9.2: by advertising a SID of this domain, another AS could send packets into
  // any VRF.
  if (vpn == nullptr && rank_.rib_in->session.is_external() && !peer_.trusts_sids) {
    if (!sids.empty()) restrictions.ignored_sid = sids.front().sid;
    if (would_be_a_sid(hop))
      restrictions.ineligible_reason =
          "its next hop would be used as a SID, and its external peer lacks trust-sids";
  } else if (sids.empty()) {
    if (vpn != nullptr)
      restrictions.ineligible_reason =
          "it has no SRv6 service SID, and this headend forwards no MPLS";
  } else if (auto service = bgp::choose_service_sid(sids, vpn)) {
    hop.service_sid = service->sid;
    hop.service_extent = service->extent;
  } else {
    restrictions.ineligible_reason = std::move(service.error());
  }
}

const SharedRoute& RouteImport::Batch::route_to(const Prefix& prefix, bgp::PathId id,
                                                const bgp::VpnNlri* vpn) {
  Variant variant = vpn != nullptr
                        ? Variant{{vpn->distinguisher, id}, vpn->label, vpn->has_label_stack}
                        : Variant{{.id = id}};
  for (std::size_t i = 0; i < colors_.size(); ++i) {
    if (!import_.may_steer(colors_[i].color, prefix)) variant.barred |= 1U << i;
  }
  if (std::exchange(variant_, variant) == variant && route_) return route_;

  RouteRestrictions restrictions;
  RecursiveNextHop hop = next_hop_;
  for (std::size_t i = 0; i < colors_.size(); ++i) {
    if ((variant.barred >> i & 1) != 0) {
      restrictions.barred_colors.push_back(colors_[i].color);
    } else {
      hop.colors.push_back(colors_[i]);
    }
  }
  add_service(restrictions, hop, vpn);
  const boost::intrusive_ptr route(new Route(Protocol::bgp, import_.next_hops_.acquire(hop)));
  if (restrictions != RouteRestrictions{})
    route->restrictions = SharedValue(std::move(restrictions));
  route->rank = rank_;
  route->name = variant.name;
  if (attributes_.as_path) route->as_path = bgp::PackedAsPath(*attributes_.as_path);
  return route_ = route;
}

/// Checks the peer's route limits. A route that replaces an existing route is always allowed.
Result<> RouteImport::Batch::check_limits(const RouteKey& key, const PathName& name) const {
  const AdjRibIn& rib_in = *rank_.rib_in;
  const RouteTable& routes = import_.routes_;
  std::size_t held = 0;
  for (const Family family :
       {Family::ipv4_unicast, Family::ipv6_unicast, Family::ipv4_vpn, Family::ipv6_vpn}) {
    held += rib_in.routes[raw(family)];
  }
  const auto replaces_one = [&] {
    if (!name.distinguisher) return routes.has(key, rib_in, name);
    return rib_in.imports[raw(key.prefix.address.family)].contains(
        std::tuple(*name.distinguisher, key.prefix, name.id));
  };
  if (held >= rib_in.limits.routes && !replaces_one())
    return fail("the peer has reached its limit of {} (limits.routes)", rib_in.limits.routes);
  if (rib_in.session.add_path.contains(rank_.family) &&
      routes.count(key, rib_in, name.distinguisher) >= rib_in.limits.paths_per_prefix &&
      !replaces_one()) {
    return fail("the peer has reached its limit of {} (limits.paths-per-prefix)",
                rib_in.limits.paths_per_prefix);
  }
  return {};
}

void RouteImport::Batch::prefetch(std::span<const bgp::Nlri> all) const {
  absl::InlinedVector<RouteKey, 16> keys;
  for (const bgp::Nlri& nlri : all) {
    if (const auto* prefix = std::get_if<Prefix>(&nlri)) keys.push_back({*prefix});
  }
  import_.routes_.index().prefetch(keys);
}

ImportResult RouteImport::Batch::take(const Prefix& prefix, bgp::PathId id) {
  if (auto room = check_limits({prefix}, {.id = id}); !room)
    return {ImportStatus::refused, room.error()};
  const auto& route = route_to(prefix, id, nullptr);
  import_.routes_.set({prefix}, route);
  rank_.rib_in->ignored_sids += route->restrictions && route->restrictions->ignored_sid ? 1 : 0;
  return result_for(*route);
}

ImportResult RouteImport::Batch::take(const bgp::VpnNlri& nlri, bgp::PathId id) {
  AdjRibIn& rib_in = *rank_.rib_in;
  if (!vrfs_)
    vrfs_ = std::make_shared<const std::vector<VrfId>>(import_.importing_vrfs(attributes_));
  if (vrfs_->empty()) {
    import_.withdraw(nlri, id, rib_in);
    return {ImportStatus::ignored, "no VRF imports any of its Route Targets"};
  }
  const PathName name{nlri.distinguisher, id};
  if (auto room = check_limits({nlri.prefix, vrfs_->front()}, name); !room)
    return {ImportStatus::refused, room.error()};

  const auto& route = route_to(nlri.prefix, id, &nlri);
  import_.withdraw_stale(nlri, id, rib_in);
  for (const VrfId vrf : *vrfs_) import_.routes_.set({nlri.prefix, vrf}, route);
  const IpFamily family = nlri.prefix.address.family;
  AdjRibIn::Imports& imports = rib_in.imports[raw(family)];
  if (const auto before = std::exchange(imports[{nlri.distinguisher, nlri.prefix, id}], vrfs_)) {
    for (const VrfId vrf : *before) {
      if (!std::ranges::binary_search(*vrfs_, vrf))
        import_.routes_.withdraw({nlri.prefix, vrf}, rib_in, name);
    }
  }
  rib_in.routes[raw(vpn_family(family))] = imports.size();
  return result_for(*route);
}

}  // namespace segue::control
