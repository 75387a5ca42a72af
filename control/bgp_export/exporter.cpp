#include "control/bgp_export/exporter.hpp"

#include <algorithm>

#include "control/bgp/rib/renumber.hpp"
#include "lib/base/format.hpp"

namespace segue::control {
namespace {

constexpr std::size_t keys_per_slice = 512;

Result<> announce_vrf_routes(const config::Vrf& vrf, IpFamily family,
                             const bgp::Announcement& announcement, const bgp::Session& session,
                             Bytes& out) {
  bgp::Attributes attributes = bgp::own_attributes(session);
  bgp::add_communities(attributes.extended_communities, vrf.export_targets, vrf.colors);
  attributes.service_sids = {vrf.sids[raw(family)].value()};
  return bgp::encode_announcement(announcement, std::move(attributes), session, out);
}

}  // namespace

Exporter::Exporter(const config::Config& config, const PolicyTable& policies,
                   const RouteTable& routes)
    : config_(config), policies_(policies), routes_(routes), ribs_out_(config.bgp.peers.size()) {}

void Exporter::session_up(std::size_t peer, const bgp::Session& session,
                          const IpAddress& local_address) {
  ribs_out_[peer] = AdjRibOut{session, local_address, session.families};
  if (session.families.contains(Family::link_state))
    ribs_out_[peer]->reporter.emplace(config_, policies_, session, local_address);
  for (const Family family : session.families) refresh(peer, family);
}

void Exporter::refresh(std::size_t peer, Family family) {
  std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  if (!rib_out || !rib_out->session.families.contains(family)) return;
  if (family == Family::link_state) return rib_out->reporter->refresh();
  for (const RouteKey& key : routes_.own()) {
    if (vpn_family(key.prefix.address.family) == family && is_exportable(*rib_out, key))
      rib_out->routes.push(key);
  }
}

void Exporter::reconfigure(const config::Config& before) {
  renumber(ribs_out_, before.bgp, config_.bgp);
  const auto export_settings = [](const config::Vrf& vrf) {
    return std::tie(vrf.distinguisher, vrf.export_targets, vrf.colors, vrf.sids);
  };
  for (const RouteKey& key : routes_.own()) {
    if (export_settings(before.vrfs[raw(key.vrf)]) != export_settings(config_.vrfs[raw(key.vrf)]))
      changed(key);
  }
  for (std::size_t peer = 0; peer < ribs_out_.size(); ++peer) {
    const config::Peer& now = config_.bgp.peers[peer];
    const auto earlier = std::ranges::find(before.bgp.peers, now.name(), &config::Peer::name);
    if (earlier == before.bgp.peers.end() || earlier->next_hop == now.next_hop) continue;
    for (const Family family : {Family::ipv4_vpn, Family::ipv6_vpn}) refresh(peer, family);
  }
  if (before.bgp.code_points == config_.bgp.code_points &&
      before.bgp.link_state_instance == config_.bgp.link_state_instance)
    return;
  for (const auto& entry : policies_.all()) changed(entry.first);
}

bool Exporter::is_exportable(const AdjRibOut& rib_out, const RouteKey& key) const {
  const IpFamily family = key.prefix.address.family;
  return rib_out.session.families.contains(vpn_family(family)) &&
         config_.vrfs[raw(key.vrf)].sids[raw(family)];
}

void Exporter::changed(const PolicyKey& key) {
  for (std::optional<AdjRibOut>& each : ribs_out_) {
    if (each && each->reporter) each->reporter->changed(key);
  }
}

void Exporter::changed(const RouteKey& key) {
  for (std::optional<AdjRibOut>& each : ribs_out_) {
    if (each && (is_exportable(*each, key) || each->announced.contains(key)))
      each->routes.push(key);
  }
}

std::size_t Exporter::pending(std::size_t peer) const {
  const std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  if (!rib_out) return 0;
  return rib_out->routes.size() + (rib_out->reporter ? rib_out->reporter->pending() : 0);
}

bool Exporter::has_output(std::size_t peer) const {
  const std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  return rib_out && (pending(peer) != 0 || !rib_out->awaiting_end_of_rib.empty());
}

std::size_t Exporter::advertised(std::size_t peer, Family family) const {
  const std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  if (!rib_out) return 0;
  if (family == Family::link_state && rib_out->reporter) return rib_out->reporter->reported_paths();
  return rib_out->vpn_routes[raw(family)];
}

Exporter::Output Exporter::take(std::size_t peer, bool knows_all_routes, bool knows_all_paths) {
  Output out;
  std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  if (!rib_out) return out;
  Budget for_routes(keys_per_slice);
  advertise(config_.bgp.peers[peer], *rib_out, for_routes, out);
  Budget for_policies(keys_per_slice);
  if (rib_out->reporter) rib_out->reporter->report(for_policies, out.messages, out.warnings);

  std::erase_if(rib_out->awaiting_end_of_rib, [&](Family family) {
    const bool is_due = family == Family::link_state
                            ? knows_all_paths && rib_out->reporter->pending() == 0
                            : knows_all_routes && rib_out->routes.empty();
    if (is_due) Writer(out.messages).bytes(bgp::encode_end_of_rib(family));
    return is_due;
  });
  return out;
}

/// A directly connected eBGP peer may be unable to reach anything beyond the shared link, so its
/// next hop is this node's address on that link (RFC 4271, section 5.1.3; RFC 2545). Returns an
/// Announcement without NLRI.
bgp::Announcement Exporter::own_next_hop(const config::Peer& peer, const AdjRibOut& rib_out) const {
  const auto link =
      rib_out.session.is_external() ? policies_.underlay().link_to(peer) : std::nullopt;
  if (peer.next_hop || !link) return {peer.next_hop.value_or(config_.node.source_address), {}};
  const auto is_global = [](const IpAddress& each) {
    return each.family == IpFamily::ipv6 && each.is_routable();
  };
  const IpAddress& local = rib_out.local_address;
  if (is_global(local)) return {local, {}};

  const auto link_local = needs_a_zone(local) ? std::optional(local) : std::nullopt;
  const std::vector<InterfaceAddress>& own = config_.interfaces[raw(*link)].addresses;
  const auto global = std::ranges::find_if(own, is_global, &InterfaceAddress::address);
  return {global != own.end() ? global->address : link_local.value_or(config_.node.source_address),
          {},
          link_local};
}

std::optional<IpAddress> Exporter::next_hop(std::size_t peer) const {
  const std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  const auto is_vpn = [](Family family) { return info(family).safi == safi_vpn; };
  if (!rib_out || std::ranges::none_of(rib_out->session.families, is_vpn)) return std::nullopt;
  return own_next_hop(config_.bgp.peers[peer], *rib_out).next_hop;
}

void Exporter::advertise(const config::Peer& peer, AdjRibOut& rib_out, Budget& budget,
                         Output& out) const {
  std::map<std::pair<VrfId, IpFamily>, std::vector<bgp::Nlri>> to_announce;
  std::map<IpFamily, std::vector<bgp::Nlri>> to_withdraw;
  budget.drain(rib_out.routes, [&](const RouteKey& key) {
    const IpFamily family = key.prefix.address.family;
    if (!rib_out.session.accepts_ipv6_next_hops(vpn_family(family))) {
      return out.warnings.assign(
          1,
          "it gets no ipv4-vpn routes, since it does not take IPv6 next hops for them (RFC 8950)");
    }
    const config::Vrf& vrf = config_.vrfs[raw(key.vrf)];
    const bool is_due =
        routes_.own().contains(key) && is_exportable(rib_out, key) && !vrf.export_targets.empty();
    std::size_t& count = rib_out.vpn_routes[raw(vpn_family(family))];
    if (const auto before = rib_out.announced.extract(key)) {
      --count;
      if (!is_due || before.mapped() != vrf.distinguisher)
        to_withdraw[family].emplace_back(bgp::VpnNlri{before.mapped(), key.prefix});
    }
    if (!is_due) return;
    ++count;
    rib_out.announced[key] = vrf.distinguisher;
    to_announce[{key.vrf, family}].emplace_back(
        bgp::VpnNlri{vrf.distinguisher, key.prefix, implicit_null});
  });
  // Do not withdraw a route that another VRF now advertises with the same RD.
  for (auto& [family, nlri] : to_withdraw) {
    std::erase_if(nlri, [&](const bgp::Nlri& each) {
      return is_announced(rib_out, std::get<bgp::VpnNlri>(each));
    });
  }
  for (auto& [where, nlri] : to_announce) {
    const config::Vrf& vrf = config_.vrfs[raw(where.first)];
    bgp::Announcement announcement = own_next_hop(peer, rib_out);
    announcement.nlri = std::move(nlri);
    if (const auto sent =
            announce_vrf_routes(vrf, where.second, announcement, rib_out.session, out.messages);
        !sent) {
      out.warnings.push_back(
          fmt::format("the routes of VRF {} are not advertised: {}", vrf.name, sent.error()));
    }
  }
  for (const auto& entry : to_withdraw) {
    if (!entry.second.empty()) bgp::encode_withdrawal(entry.second, out.messages);
  }
}

bool Exporter::is_announced(const AdjRibOut& rib_out, const bgp::VpnNlri& nlri) const {
  const auto owner = std::ranges::find_if(config_.vrfs, [&](const config::Vrf& vrf) {
    return vrf.distinguisher == nlri.distinguisher && !vrf.export_targets.empty();
  });
  const auto known = rib_out.announced.find(
      RouteKey{nlri.prefix, static_cast<VrfId>(owner - config_.vrfs.begin())});
  return known != rib_out.announced.end() && known->second == nlri.distinguisher;
}

}  // namespace segue::control
