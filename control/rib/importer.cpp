#include "control/rib/importer.hpp"

#include <algorithm>

#include "lib/base/format.hpp"

namespace segue::control {
namespace {

/// RFC 4271, section 9.1.2; RFC 4456, section 8.
bool has_looped(const bgp::Attributes& attributes, const bgp::Session& session) {
  return (attributes.as_path && attributes.as_path->contains(session.local_asn)) ||
         attributes.originator_id == raw(session.local_id);
}

std::vector<Color> colors_of(const bgp::Attributes& attributes) {
  std::vector<Color> colors;
  for (const bgp::ExtendedCommunity community : attributes.extended_communities) {
    if (const auto color = community.color()) colors.push_back(*color);
  }
  std::ranges::sort(colors, std::greater{});
  colors.erase(std::ranges::unique(colors).begin(), colors.end());
  colors.resize(std::min(colors.size(), Importer::max_colors));
  return colors;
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

Importer::Importer(const config::Bgp& settings, SteeringTable& steerings, RouteTable& routes,
                   PolicyRib& policies)
    : settings_(settings),
      steerings_(steerings),
      routes_(routes),
      policies_(policies),
      feeds_(settings.peers.size()) {}

void Importer::session_up(std::size_t peer, const bgp::Session& session) {
  feeds_[peer] = std::make_shared<Feed>(Feed{peer, settings_.peers[peer].address, session});
}

void Importer::session_down(std::size_t peer) {
  for (const FamilyInfo& each : known_families) family_lost(peer, each.family);
  feeds_[peer].reset();
}

void Importer::family_lost(std::size_t peer, Family family) {
  Feed& feed = *feeds_[peer];
  feed.session.families.erase(family);
  if (feed.routes[raw(family)] == 0) return;
  if (info(family).safi == safi_sr_policy) {
    policies_.sweep();
  } else {
    routes_.sweep();
  }
}

Result<> Importer::update(std::size_t peer, const bgp::Update& update) {
  const std::shared_ptr<Feed>& feed = feeds_[peer];
  if (update.end_of_rib) feed->complete.insert(*update.end_of_rib);
  for (const bgp::Nlri& nlri : update.withdrawn) withdraw(nlri, *feed);

  Result<> outcome;
  if (update.fault) outcome = tl::unexpected(describe_fault(update, *update.fault));
  const bool usable = update.is_usable() && !has_looped(update.attributes, feed->session);
  for (const bgp::Announcement& announcement : update.announced) {
    if (!usable) {
      for (const bgp::Nlri& nlri : announcement.nlri) withdraw(nlri, *feed);
    } else if (std::holds_alternative<Prefix>(announcement.nlri.front())) {
      import_routes(announcement, update.attributes, Rank::of(update.attributes, feed));
    } else if (auto imported = import_policies(announcement, update.attributes,
                                               Rank::of(update.attributes, feed));
               !imported) {
      outcome = std::move(imported);
    }
  }
  return outcome;
}

bool Importer::has_heard_all() const {
  return std::ranges::all_of(feeds_, [](const std::shared_ptr<Feed>& feed) {
    return feed && std::ranges::includes(feed->complete, feed->session.families);
  });
}

void Importer::withdraw(const bgp::Nlri& nlri, const Feed& feed) {
  std::visit(Overloaded{[&](const Prefix& prefix) { routes_.withdraw({prefix}, feed); },
                        [&](const bgp::PolicyNlri& path) { policies_.withdraw(path, feed); }},
             nlri);
}

void Importer::import_routes(const bgp::Announcement& announcement,
                             const bgp::Attributes& attributes, Rank rank) {
  const auto route = std::make_shared<const Route>(
      Route{Protocol::bgp, steerings_.acquire({announcement.next_hop, colors_of(attributes)}),
            std::move(rank), attributes.as_path.value_or(bgp::AsPath{})});
  for (const bgp::Nlri& nlri : announcement.nlri) routes_.set({std::get<Prefix>(nlri)}, route);
}

Result<> Importer::import_policies(const bgp::Announcement& announcement,
                                   const bgp::Attributes& attributes, const Rank& rank) {
  const auto route = bgp::accept_policy(attributes, rank.feed->session, settings_);
  const bgp::Nlri* first_refused = nullptr;
  std::size_t refused = 0;
  std::string cause;
  for (const bgp::Nlri& each : announcement.nlri) {
    const auto& nlri = std::get<bgp::PolicyNlri>(each);
    const Result<> accepted =
        route ? bgp::accept_nlri(nlri, *route) : tl::unexpected(route.error());
    if (accepted) {
      policies_.set(nlri, rank, *route);
      continue;
    }
    policies_.withdraw(nlri, *rank.feed);
    if (refused++ != 0) continue;
    first_refused = &each;
    cause = accepted.error();
  }
  if (first_refused != nullptr) {
    return fail("{}: treated as withdrawn: {}", subject(*first_refused, refused), cause);
  }
  if (route->is_for_us && !route->is_usable()) {
    return fail("{}: not usable: {} is unknown; bgp.ignore-unknown-sub-tlvs would ignore it",
                subject(announcement.nlri.front(), announcement.nlri.size()), route->unsupported);
  }
  return {};
}

}  // namespace segue::control
