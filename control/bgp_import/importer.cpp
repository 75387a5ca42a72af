#include "control/bgp_import/importer.hpp"

#include <algorithm>

#include "control/bgp/rib/renumber.hpp"
#include "lib/base/format.hpp"

namespace segue::control {
namespace {

/// RFC 4271, section 9.1.2; RFC 4456, section 8.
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
    return fail("its {0} {2} are over the peer's limit of {1} (limits.{2})", count, limit, key);
  };
  return within(path.constituents.size(), limits.constituents, "constituents")
      .and_then(
          [&] { return within(path.segment_lists.size(), limits.segment_lists, "segment-lists"); })
      .and_then([&] { return within(longest, limits.segments, "segments"); });
}

/// `replaced` is what the peer had sent for the same NLRI, if anything.
Result<> check_room(const Feed& feed, const CandidatePath& path, const PolicyRib::Offer* replaced) {
  const std::size_t paths =
      feed.routes[raw(Family::ipv4_sr_policy)] + feed.routes[raw(Family::ipv6_sr_policy)];
  if (replaced == nullptr && paths >= feed.limits.paths) {
    return fail("the peer has reached its limit of {} (limits.paths)", feed.limits.paths);
  }
  if (path.is_composite() && (replaced == nullptr || !replaced->is_composite) &&
      feed.composite_paths >= feed.limits.composite_paths) {
    return fail("the peer has reached its limit of {} (limits.composite-paths)",
                feed.limits.composite_paths);
  }
  return {};
}

std::string subject(const bgp::Nlri& first, std::size_t count) {
  return bgp::describe(first) + (count > 1 ? fmt::format(" and {} more", count - 1) : "");
}

std::string describe_fault(const bgp::Update& update, const bgp::Fault& fault) {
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

Importer::Importer(const config::Config& config, SteeringTable& steerings, RouteTable& routes,
                   PolicyRib& policies, topology::Database& topology)
    : config_(config),
      settings_(config.bgp),
      routes_(routes),
      route_import_(config, steerings, routes),
      policies_(policies),
      topology_(topology),
      feeds_(settings_.peers.size()) {}

std::vector<std::size_t> Importer::reconfigure(const config::Config& before) {
  renumber(feeds_, before.bgp, settings_);
  for (const config::Peer& peer : before.bgp.peers) {
    if (std::ranges::count(settings_.peers, peer.name(), &config::Peer::name) == 0)
      retention_.drop(peer.name());
  }
  route_import_.reconfigure();

  const auto reading_of = [](const config::Config& config) {
    const config::CodePoints& codes = config.bgp.code_points;
    return std::tie(codes.constituent, codes.forwarding_class, codes.metric,
                    config.bgp.ignore_unknown_sub_tlvs, config.sr_policy.bgp_steering,
                    config.sr_policy.colors);
  };
  const bool differs_for_all = reading_of(before) != reading_of(config_);
  const bool differs_for_vpns = !std::ranges::equal(
      before.vrfs, config_.vrfs, {}, &config::Vrf::import_targets, &config::Vrf::import_targets);
  std::vector<std::size_t> peers;
  for (std::size_t peer = 0; peer < feeds_.size(); ++peer) {
    if (!feeds_[peer]) continue;
    Feed& feed = *feeds_[peer];
    const config::PeerLimits& limits = settings_.peers[peer].limits;
    const bool has_vpns = feed.supplies(Family::ipv4_vpn) || feed.supplies(Family::ipv6_vpn);
    const auto trust_in = [&](const config::Config& config) {
      const auto same = std::ranges::find(config.bgp.peers, feed.address, &config::Peer::name);
      return std::pair(same->trusts_sids,
                       same->trusts_sids ? config::IgpPath{} : config.node.igp_path);
    };
    const bool trust_differs = feed.session.is_external() && trust_in(before) != trust_in(config_);
    if (std::exchange(feed.limits, limits) != limits || differs_for_all || trust_differs ||
        (differs_for_vpns && has_vpns))
      peers.push_back(peer);
  }
  return peers;
}

void Importer::session_up(std::size_t peer, const bgp::Session& session, bgp::Time now) {
  const config::Peer& settings = settings_.peers[peer];
  feeds_[peer] = std::make_shared<Feed>(Feed{settings.name(), session, settings.limits});
  retention_.resume(*feeds_[peer],
                    settings.graceful_restart.value_or(config::GracefulRestart{}).stale_time, now);
}

void Importer::session_down(std::size_t peer, std::optional<bgp::Time> now) {
  const auto& restart = settings_.peers[peer].graceful_restart;
  Feed& feed = *feeds_[peer];
  feed.has_ended = true;
  feed.predecessors.clear();
  if (now && restart && feed.session.restart) {
    retention_.retain(feeds_[peer], *restart, *now);
  } else {
    for (const FamilyInfo& each : known_families) family_lost(peer, each.family);
  }
  feeds_[peer].reset();
}

void Importer::family_lost(std::size_t peer, Family family) {
  Feed& feed = *feeds_[peer];
  feed.session.families.erase(family);
  sweep(feed, family);
  retention_.drop(feed.address, family);
}

void Importer::sweep(Feed& feed, Family family) {
  if (feed.routes[raw(family)] == 0) return;
  if (info(family).safi == safi_sr_policy) return policies_.sweep();
  if (family == Family::link_state) return topology_.sweep();
  routes_.sweep();
  if (info(family).safi != safi_vpn || feed.supplies(family)) return;
  feed.imports[raw(info(family).addresses)] = {};
  feed.routes[raw(family)] = 0;
}

void Importer::import(const config::Peer& peer, const bgp::Announcement& announcement,
                      const bgp::Attributes& attributes, const Rank& rank, auto note) {
  const std::vector<bgp::Nlri>& all = announcement.nlri;
  const std::uint8_t safi = info(bgp::family_of(all.front())).safi;
  if (safi == safi_link_state) {
    const ByteView attribute =
        attributes.link_state ? ByteView(*attributes.link_state) : ByteView();
    for (const bgp::Nlri& nlri : all)
      note(nlri, {}, topology_.set(std::get<bgp::LinkStateNlri>(nlri), rank, attribute));
  } else if (safi == safi_sr_policy) {
    const auto route = bgp::accept_policy(attributes, rank.feed->session, settings_);
    for (const bgp::Nlri& nlri : all) {
      note(nlri, {},
           route ? take(std::get<bgp::PolicyNlri>(nlri), rank, *route)
                 : Verdict{Fate::refused, route.error()});
    }
  } else {
    RouteImport::Batch batch(route_import_, peer, announcement, attributes, rank);
    for (std::size_t i = 0; const bgp::Nlri& nlri : all) {
      const bgp::PathId id = announcement.path_ids[i++].value_or(bgp::PathId{});
      note(nlri, id,
           safi == safi_vpn ? batch.take(std::get<bgp::VpnNlri>(nlri), id)
                            : batch.take(std::get<Prefix>(nlri), id));
    }
  }
}

Result<> Importer::update(std::size_t peer, const bgp::Update& update, const Observer& observer) {
  const std::shared_ptr<Feed>& feed = feeds_[peer];
  if (update.end_of_rib && feed->complete.insert(*update.end_of_rib).second)
    retention_.drop(feed->address, update.end_of_rib);

  const bgp::Nlri* first_amiss = nullptr;
  Verdict complaint;
  std::size_t amiss = 0;
  const auto note = [&](const bgp::Nlri& nlri, bgp::PathId id, const Verdict& verdict) {
    if (observer) observer(nlri, verdict);
    if (verdict.fate == Fate::refused) withdraw(nlri, id, *feed);
    if (verdict.fate < Fate::unusable || amiss++ != 0) return;
    first_amiss = &nlri;
    complaint = verdict;
  };
  const auto withdraw_all = [&](const std::vector<bgp::Nlri>& all, const bgp::PathIds& ids,
                                const Verdict& verdict) {
    for (std::size_t i = 0; const bgp::Nlri& nlri : all) {
      withdraw(nlri, ids[i++].value_or(bgp::PathId{}), *feed);
      if (observer) observer(nlri, verdict);
    }
  };

  withdraw_all(update.withdrawn, update.withdrawn_ids, {Fate::withdrawn});
  for (const bgp::Announcement& announcement : update.announced) {
    if (update.fault && !update.is_usable()) {
      withdraw_all(announcement.nlri, announcement.path_ids, {Fate::refused, update.fault->cause});
    } else if (has_looped(update.attributes, feed->session)) {
      withdraw_all(announcement.nlri, announcement.path_ids,
                   {Fate::ignored, "it has been through this AS or this router before"});
    } else {
      import(settings_.peers[peer], announcement, update.attributes,
             Rank::of(update.attributes, feed, bgp::family_of(announcement.nlri.front())), note);
    }
  }
  if (first_amiss != nullptr)
    return fail("{}: {}: {}", subject(*first_amiss, amiss), complaint.fate, complaint.cause);
  if (update.fault) return tl::unexpected(describe_fault(update, *update.fault));
  return {};
}

bool Importer::has_heard_all(bool with_link_state) const {
  return std::ranges::all_of(feeds_, [&](const std::shared_ptr<Feed>& feed) {
    return feed && std::ranges::all_of(feed->session.families, [&](Family family) {
             return (family == Family::link_state && !with_link_state) ||
                    feed->complete.contains(family);
           });
  });
}

/// ADD-PATH is offered only for unicast and VPN routes.
void Importer::withdraw(const bgp::Nlri& nlri, bgp::PathId id, Feed& feed) {
  std::visit(Overloaded{[&](const bgp::PolicyNlri& path) { policies_.withdraw(path, feed); },
                        [&](const bgp::LinkStateNlri& object) { topology_.withdraw(object, feed); },
                        [&](const auto& route) { route_import_.withdraw(route, id, feed); }},
             nlri);
}

Verdict Importer::take(const bgp::PolicyNlri& nlri, const Rank& rank,
                       const bgp::PolicyRoute& route) {
  const Feed& feed = *rank.feed;
  const Result<> accepted =
      bgp::accept_nlri(nlri, route)
          .and_then(
              [&] { return route.is_for_us ? check_size(*route.path, feed.limits) : Result<>{}; })
          .and_then([&] { return check_room(feed, *route.path, policies_.find(nlri, feed)); });
  if (!accepted) return {Fate::refused, accepted.error()};
  policies_.set(nlri, rank, route);
  if (!route.is_for_us) return {Fate::ignored, "its Route Targets name other headends"};
  if (route.is_usable()) return {};
  return {Fate::unusable,
          route.unsupported + " is unknown; bgp.ignore-unknown-sub-tlvs would ignore it"};
}

}  // namespace segue::control
