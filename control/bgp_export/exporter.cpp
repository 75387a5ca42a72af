#include "control/bgp_export/exporter.hpp"

#include <algorithm>

#include "control/bgp/rib/renumber.hpp"
#include "control/bgp_ls/export/report.hpp"
#include "lib/base/format.hpp"

namespace segue::control {
namespace {

constexpr std::size_t keys_per_slice = 512;

Result<> announce_sites(const config::Vrf& vrf, IpFamily family,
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
  for (const Family family : session.families) refresh(peer, family);
}

void Exporter::refresh(std::size_t peer, Family family) {
  std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  if (!rib_out || !rib_out->session.families.contains(family)) return;
  if (family == Family::link_state) {
    for (auto& entry : rib_out->reported) {
      for (auto& path : entry.second.digests) path.second = 0;
    }
    for (const auto& entry : policies_.all()) rib_out->policies.push(entry.first);
  }
  for (const RouteKey& key : routes_.own()) {
    if (vpn_family(key.prefix.address.family) == family && is_for(*rib_out, key))
      rib_out->routes.push(key);
  }
}

void Exporter::reconfigure(const config::Config& before) {
  renumber(ribs_out_, before.bgp, config_.bgp);
  const auto terms = [](const config::Vrf& vrf) {
    return std::tie(vrf.distinguisher, vrf.export_targets, vrf.colors, vrf.sids);
  };
  for (const RouteKey& key : routes_.own()) {
    if (terms(before.vrfs[raw(key.vrf)]) != terms(config_.vrfs[raw(key.vrf)])) changed(key);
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

bool Exporter::is_for(const AdjRibOut& rib_out, const RouteKey& key) const {
  const IpFamily family = key.prefix.address.family;
  return rib_out.session.families.contains(vpn_family(family)) &&
         config_.vrfs[raw(key.vrf)].sids[raw(family)];
}

void Exporter::changed(const PolicyKey& key) {
  for (std::optional<AdjRibOut>& each : ribs_out_) {
    if (!each || !each->session.families.contains(Family::link_state)) continue;
    if (policies_.find(key) != nullptr || each->reported.contains(key)) {
      each->policies.push(key);
    } else {
      each->policies.erase(key);
    }
  }
}

void Exporter::changed(const RouteKey& key) {
  for (std::optional<AdjRibOut>& each : ribs_out_) {
    if (each && (is_for(*each, key) || each->announced.contains(key))) each->routes.push(key);
  }
}

std::size_t Exporter::pending(std::size_t peer) const {
  const std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  return rib_out ? rib_out->policies.size() + rib_out->routes.size() : 0;
}

bool Exporter::has_output(std::size_t peer) const {
  const std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  return rib_out && (pending(peer) != 0 || !rib_out->awaiting_end_of_rib.empty());
}

std::size_t Exporter::advertised(std::size_t peer, Family family) const {
  const std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  return rib_out ? rib_out->counts[raw(family)] : 0;
}

Exporter::Output Exporter::take(std::size_t peer, bool knows_all_routes, bool knows_all_paths) {
  Output out;
  std::optional<AdjRibOut>& rib_out = ribs_out_[peer];
  if (!rib_out) return out;
  Budget for_routes(keys_per_slice);
  advertise(config_.bgp.peers[peer], *rib_out, for_routes, out);
  Budget(keys_per_slice).drain(rib_out->policies, [&](const PolicyKey& key) {
    report(*rib_out, key, out);
  });

  std::erase_if(rib_out->awaiting_end_of_rib, [&](Family family) {
    const bool is_due = family == Family::link_state ? knows_all_paths && rib_out->policies.empty()
                                                     : knows_all_routes && rib_out->routes.empty();
    if (is_due) Writer(out.messages).bytes(bgp::encode_end_of_rib(family));
    return is_due;
  });
  return out;
}

/// New states go before withdrawals, so that a collector never sees a living policy with no path.
void Exporter::report(AdjRibOut& rib_out, const PolicyKey& key, Output& out) const {
  Reports before;
  if (auto known = rib_out.reported.extract(key)) before = std::move(known.mapped());
  std::map<PathIdentity, std::size_t> stale(before.digests.begin(), before.digests.end());
  std::size_t& count = rib_out.counts[raw(Family::link_state)];
  count -= stale.size();

  if (const Policy* policy = policies_.find(key)) {
    Reports& reports = rib_out.reported[key] = {config_.bgp.link_state_instance};
    for (const Candidate& each : policy->candidates) {
      Bytes attribute =
          report_attribute(policies_, key, each, config_.bgp.code_points, Detail::full);
      const std::size_t digest = absl::Hash<Bytes>{}(attribute);
      reports.digests.emplace_back(each.identity, digest);
      // Under another instance it is another NLRI, and the old one is withdrawn.
      const auto old = before.instance == reports.instance ? stale.extract(each.identity)
                                                           : decltype(stale)::node_type();
      if (!old || old.mapped() != digest) report(rib_out, key, each, std::move(attribute), out);
    }
    count += reports.digests.size();
  }
  std::vector<bgp::Nlri> gone;
  gone.reserve(stale.size());
  for (const auto& entry : stale)
    gone.emplace_back(report_nlri(config_.node, before.instance, key, entry.first));
  if (!gone.empty()) bgp::encode_withdrawal(gone, out.messages);
}

void Exporter::report(const AdjRibOut& rib_out, const PolicyKey& key, const Candidate& candidate,
                      Bytes attribute, Output& out) const {
  const bgp::Announcement announcement{
      rib_out.local_address,
      {report_nlri(config_.node, config_.bgp.link_state_instance, key, candidate.identity)}};
  const auto send = [&](Bytes value) {
    bgp::Attributes attributes = bgp::own_attributes(rib_out.session);
    attributes.link_state = std::move(value);
    return bgp::encode_announcement(announcement, std::move(attributes), rib_out.session,
                                    out.messages);
  };
  const Result<> sent = send(std::move(attribute));
  if (sent) return;
  const Result<> abridged = send(
      report_attribute(policies_, key, candidate, config_.bgp.code_points, Detail::without_lists));
  out.warnings.push_back(
      fmt::format("a path of the policy with {} is {}: {}", key,
                  abridged ? "reported without its segment lists" : "not reported", sent.error()));
}

/// An external peer on one of this node's links may reach nothing beyond that link, so it is given
/// this node's address there (RFC 4271, section 5.1.3; RFC 2545). The result has no NLRI yet.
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
  std::map<std::pair<VrfId, IpFamily>, std::vector<bgp::Nlri>> come;
  std::map<IpFamily, std::vector<bgp::Nlri>> gone;
  budget.drain(rib_out.routes, [&](const RouteKey& key) {
    const IpFamily family = key.prefix.address.family;
    if (!rib_out.session.takes_ipv6_next_hops(vpn_family(family))) {
      return out.warnings.assign(
          1,
          "it gets no ipv4-vpn routes, since it does not take IPv6 next hops for them (RFC 8950)");
    }
    const config::Vrf& vrf = config_.vrfs[raw(key.vrf)];
    const bool is_due =
        routes_.own().contains(key) && is_for(rib_out, key) && !vrf.export_targets.empty();
    std::size_t& count = rib_out.counts[raw(vpn_family(family))];
    if (const auto before = rib_out.announced.extract(key)) {
      --count;
      if (!is_due || before.mapped() != vrf.distinguisher)
        gone[family].emplace_back(bgp::VpnNlri{before.mapped(), key.prefix});
    }
    if (!is_due) return;
    ++count;
    rib_out.announced[key] = vrf.distinguisher;
    come[{key.vrf, family}].emplace_back(
        bgp::VpnNlri{vrf.distinguisher, key.prefix, implicit_null});
  });
  // Another VRF may have taken over a distinguisher.
  for (auto& [family, nlri] : gone) {
    std::erase_if(nlri, [&](const bgp::Nlri& each) {
      return is_announced(rib_out, std::get<bgp::VpnNlri>(each));
    });
  }
  for (auto& [where, nlri] : come) {
    const config::Vrf& vrf = config_.vrfs[raw(where.first)];
    bgp::Announcement announcement = own_next_hop(peer, rib_out);
    announcement.nlri = std::move(nlri);
    if (const auto sent =
            announce_sites(vrf, where.second, announcement, rib_out.session, out.messages);
        !sent) {
      out.warnings.push_back(
          fmt::format("the routes of VRF {} are not advertised: {}", vrf.name, sent.error()));
    }
  }
  for (const auto& entry : gone) {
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
