#include "control/bgp_import/importer.hpp"

#include <algorithm>

#include "control/bgp/rib/renumber.hpp"
#include "lib/base/format.hpp"

namespace segue::control {
namespace {

/// Detects AS_PATH and ORIGINATOR_ID loops (RFC 4271, section 9.1.2; RFC 4456, section 8).
bool has_looped(const bgp::Attributes& attributes, const bgp::Session& session) {
  return (attributes.as_path && attributes.as_path->contains(session.local_asn)) ||
         attributes.originator_id == raw(session.local_id);
}

Result<> check_size(const CandidatePath& path, const config::PeerLimits& limits) {
  std::size_t longest = 0;
  for (const SegmentList& list : path.segment_lists)
    longest = std::max(longest, list.segments.size());
  const auto within = [](std::size_t count, std::uint32_t limit, std::string_view key) -> Result<> {
    if (count <= limit) return {};
    const std::string_view singular = key.substr(0, key.size() - 1);
    return fail("its {} {} over the peer's limit of {} (limits.{})", counted(count, singular),
                count == 1 ? "is" : "are", limit, key);
  };
  return within(path.constituents.size(), limits.constituents, "constituents")
      .and_then(
          [&] { return within(path.segment_lists.size(), limits.segment_lists, "segment-lists"); })
      .and_then([&] { return within(longest, limits.segments, "segments"); });
}

/// `replaced` is the peer's previous path for the same NLRI, or null.
Result<> check_limits(const AdjRibIn& rib_in, const CandidatePath& path,
                      const PolicyRib::ReceivedPath* replaced) {
  const std::size_t paths =
      rib_in.routes[raw(Family::ipv4_sr_policy)] + rib_in.routes[raw(Family::ipv6_sr_policy)];
  if (replaced == nullptr && paths >= rib_in.limits.paths) {
    return fail("the peer has reached its limit of {} (limits.paths)", rib_in.limits.paths);
  }
  if (path.is_composite() && (replaced == nullptr || !replaced->is_composite) &&
      rib_in.composite_paths >= rib_in.limits.composite_paths) {
    return fail("the peer has reached its limit of {} (limits.composite-paths)",
                rib_in.limits.composite_paths);
  }
  return {};
}

std::string subject(const bgp::Nlri& first, std::size_t count) {
  return bgp::describe(first) + (count > 1 ? fmt::format(" and {} more", count - 1) : "");
}

std::string describe_fault(const bgp::Update& update, const bgp::UpdateError& fault) {
  std::size_t count = 0;
  for (const bgp::Announcement& each : update.announced) count += each.nlri.size();
  const std::string routes =
      count == 0 ? "UPDATE" : subject(update.announced.front().nlri.front(), count);
  switch (fault.remedy) {
    case bgp::Remedy::discard: return fmt::format("{}: part discarded: {}", routes, fault.cause);
    case bgp::Remedy::disable_family:
      return fmt::format("{} disabled until the session restarts: {}",
                         fmt::join(fault.families, " and "), fault.cause);
    default: return fmt::format("{}: treated as withdrawn: {}", routes, fault.cause);
  }
}

}  // namespace

Importer::Importer(const config::Config& config, NextHopTable& next_hops, RouteTable& routes,
                   PolicyRib& policies, bgp::ls::LinkStateRib& link_state)
    : config_(config),
      settings_(config.bgp),
      routes_(routes),
      route_import_(config, next_hops, routes),
      policies_(policies),
      link_state_(link_state),
      ribs_in_(settings_.peers.size()) {}

std::vector<std::size_t> Importer::reconfigure(const config::Config& before) {
  renumber(ribs_in_, before.bgp, settings_);
  for (const config::Peer& peer : before.bgp.peers) {
    if (std::ranges::count(settings_.peers, peer.name(), &config::Peer::name) == 0)
      restart_helper_.drop(peer.name());
  }
  route_import_.reconfigure();

  const auto import_settings = [](const config::Config& config) {
    const config::CodePoints& codes = config.bgp.code_points;
    return std::tie(codes.constituent, codes.forwarding_class, codes.metric,
                    config.bgp.ignore_unknown_sub_tlvs, config.sr_policy.bgp_steering,
                    config.sr_policy.colors);
  };
  const bool differs_for_all = import_settings(before) != import_settings(config_);
  const bool differs_for_vpns = !std::ranges::equal(
      before.vrfs, config_.vrfs, {}, &config::Vrf::import_targets, &config::Vrf::import_targets);
  std::vector<std::size_t> peers;
  for (std::size_t peer = 0; peer < ribs_in_.size(); ++peer) {
    if (!ribs_in_[peer]) continue;
    AdjRibIn& rib_in = *ribs_in_[peer];
    const config::PeerLimits& limits = settings_.peers[peer].limits;
    const bool has_vpns = rib_in.supplies(Family::ipv4_vpn) || rib_in.supplies(Family::ipv6_vpn);
    const auto trust_in = [&](const config::Config& config) {
      const auto same = std::ranges::find(config.bgp.peers, rib_in.address, &config::Peer::name);
      return std::pair(same->trusts_sids,
                       same->trusts_sids ? config::IgpPath{} : config.node.igp_path);
    };
    const bool trust_differs =
        rib_in.session.is_external() && trust_in(before) != trust_in(config_);
    if (std::exchange(rib_in.limits, limits) != limits || differs_for_all || trust_differs ||
        (differs_for_vpns && has_vpns))
      peers.push_back(peer);
  }
  return peers;
}

void Importer::session_up(std::size_t peer, const bgp::Session& session, bgp::Time now) {
  const config::Peer& settings = settings_.peers[peer];
  ribs_in_[peer] = std::make_shared<AdjRibIn>(AdjRibIn{settings.name(), session, settings.limits});
  restart_helper_.resume(*ribs_in_[peer],
                         settings.graceful_restart.value_or(config::GracefulRestart{}).stale_time,
                         now);
}

void Importer::session_down(std::size_t peer, std::optional<bgp::Time> now) {
  const auto& restart = settings_.peers[peer].graceful_restart;
  AdjRibIn& rib_in = *ribs_in_[peer];
  rib_in.has_ended = true;
  rib_in.predecessors.clear();
  if (now && restart && rib_in.session.restart) {
    restart_helper_.retain(ribs_in_[peer], *restart, *now);
  } else {
    for (const FamilyInfo& each : known_families) family_lost(peer, each.family);
  }
  ribs_in_[peer].reset();
}

void Importer::family_lost(std::size_t peer, Family family) {
  AdjRibIn& rib_in = *ribs_in_[peer];
  rib_in.session.families.erase(family);
  sweep(rib_in, family);
  restart_helper_.drop(rib_in.address, family);
}

void Importer::sweep(AdjRibIn& rib_in, Family family) {
  if (rib_in.routes[raw(family)] == 0) return;
  if (info(family).safi == safi_sr_policy) return policies_.sweep();
  if (family == Family::link_state) return link_state_.sweep();
  routes_.sweep();
  if (info(family).safi != safi_vpn || rib_in.supplies(family)) return;
  obsolete_imports_.push_back(std::move(rib_in.imports[raw(info(family).addresses)]));
  rib_in.routes[raw(family)] = 0;
}

void Importer::work(Budget& budget) {
  while (!obsolete_imports_.empty() && !budget.is_spent()) {
    budget.spend(obsolete_imports_.back().take_shard().size());
    if (obsolete_imports_.back().empty()) obsolete_imports_.pop_back();
  }
}

void Importer::import(const config::Peer& peer, const bgp::Announcement& announcement,
                      const bgp::Attributes& attributes, const Rank& rank, auto note) {
  const std::vector<bgp::Nlri>& all = announcement.nlri;
  const std::uint8_t safi = info(bgp::family_of(all.front())).safi;
  if (safi == safi_link_state) {
    const ByteView attribute =
        attributes.link_state ? ByteView(*attributes.link_state) : ByteView();
    for (const bgp::Nlri& nlri : all)
      note(nlri, {}, link_state_.set(std::get<bgp::LinkStateNlri>(nlri), rank, attribute));
  } else if (safi == safi_sr_policy) {
    const auto route = bgp::accept_policy(attributes, rank.rib_in->session, settings_);
    for (const bgp::Nlri& nlri : all) {
      note(nlri, {},
           route ? take(std::get<bgp::PolicyNlri>(nlri), rank, *route)
                 : ImportResult{ImportStatus::refused, route.error()});
    }
  } else {
    RouteImport::Batch batch(route_import_, peer, announcement, attributes, rank);
    batch.prefetch(all);
    for (std::size_t i = 0; const bgp::Nlri& nlri : all) {
      const bgp::PathId id = announcement.path_ids[i++].value_or(bgp::PathId{});
      note(nlri, id,
           safi == safi_vpn ? batch.take(std::get<bgp::VpnNlri>(nlri), id)
                            : batch.take(std::get<Prefix>(nlri), id));
    }
  }
}

Result<> Importer::update(std::size_t peer, const bgp::Update& update, const Observer& observer) {
  const std::shared_ptr<AdjRibIn>& rib_in = ribs_in_[peer];
  if (update.end_of_rib && rib_in->complete.insert(*update.end_of_rib).second)
    restart_helper_.drop(rib_in->address, update.end_of_rib);

  const bgp::Nlri* first_rejected = nullptr;
  ImportResult first_rejection;
  std::size_t rejected = 0;
  const auto note = [&](const bgp::Nlri& nlri, bgp::PathId id, const ImportResult& result) {
    if (observer) observer(nlri, result);
    if (result.status == ImportStatus::refused) withdraw(nlri, id, *rib_in);
    if (result.status < ImportStatus::unusable || rejected++ != 0) return;
    first_rejected = &nlri;
    first_rejection = result;
  };
  const auto withdraw_all = [&](const std::vector<bgp::Nlri>& all, const bgp::PathIds& ids,
                                const ImportResult& result) {
    for (std::size_t i = 0; const bgp::Nlri& nlri : all) {
      withdraw(nlri, ids[i++].value_or(bgp::PathId{}), *rib_in);
      if (observer) observer(nlri, result);
    }
  };

  withdraw_all(update.withdrawn, update.withdrawn_ids, {ImportStatus::withdrawn});
  for (const bgp::Announcement& announcement : update.announced) {
    if (update.fault && !update.is_usable()) {
      withdraw_all(announcement.nlri, announcement.path_ids,
                   {ImportStatus::refused, update.fault->cause});
    } else if (has_looped(update.attributes, rib_in->session)) {
      withdraw_all(announcement.nlri, announcement.path_ids,
                   {ImportStatus::ignored, "it has been through this AS or this router before"});
    } else {
      import(settings_.peers[peer], announcement, update.attributes,
             Rank::of(update.attributes, rib_in, bgp::family_of(announcement.nlri.front())), note);
    }
  }
  if (first_rejected != nullptr)
    return fail("{}: {}: {}", subject(*first_rejected, rejected), first_rejection.status,
                first_rejection.cause);
  if (update.fault) return tl::unexpected(describe_fault(update, *update.fault));
  return {};
}

bool Importer::has_all_end_of_ribs(bool with_link_state) const {
  return std::ranges::all_of(ribs_in_, [&](const std::shared_ptr<AdjRibIn>& rib_in) {
    return rib_in && std::ranges::all_of(rib_in->session.families, [&](Family family) {
             return (family == Family::link_state && !with_link_state) ||
                    rib_in->complete.contains(family);
           });
  });
}

/// `id` matters only for unicast and VPN routes, the families for which Segue offers ADD-PATH.
void Importer::withdraw(const bgp::Nlri& nlri, bgp::PathId id, AdjRibIn& rib_in) {
  std::visit(
      Overloaded{[&](const bgp::PolicyNlri& path) { policies_.withdraw(path, rib_in); },
                 [&](const bgp::LinkStateNlri& object) { link_state_.withdraw(object, rib_in); },
                 [&](const auto& route) { route_import_.withdraw(route, id, rib_in); }},
      nlri);
}

ImportResult Importer::take(const bgp::PolicyNlri& nlri, const Rank& rank,
                            const bgp::PolicyRoute& route) {
  const AdjRibIn& rib_in = *rank.rib_in;
  const Result<> accepted =
      bgp::accept_nlri(nlri, route)
          .and_then(
              [&] { return route.is_for_us ? check_size(*route.path, rib_in.limits) : Result<>{}; })
          .and_then(
              [&] { return check_limits(rib_in, *route.path, policies_.find(nlri, rib_in)); });
  if (!accepted) return {ImportStatus::refused, accepted.error()};
  policies_.set(nlri, rank, route);
  if (!route.is_for_us) return {ImportStatus::ignored, "its Route Targets name other headends"};
  if (route.is_usable()) return {};
  return {ImportStatus::unusable,
          route.unsupported + " is unknown; bgp.ignore-unknown-sub-tlvs would ignore it"};
}

}  // namespace segue::control
