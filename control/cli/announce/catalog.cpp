#include "control/cli/announce/catalog.hpp"

#include <algorithm>

#include "control/bgp/sr_policy/tunnel.hpp"
#include "lib/base/format.hpp"

namespace segue::announce {
namespace {

/// Paths that are nested more deeply, or in a cycle, are sent in no particular order. That is safe,
/// because a headend accepts paths in any order.
constexpr unsigned max_levels = 8;

using Levels = std::map<PolicyKey, unsigned>;

unsigned level_of(const CandidatePath& path, const IpAddress& endpoint, const Levels& levels) {
  unsigned level = 0;
  for (const Constituent& constituent : path.constituents) {
    const auto child = levels.find({endpoint, constituent.color});
    level = std::max(level, 1 + (child != levels.end() ? child->second : 0));
  }
  return level;
}

bgp::Nlri nlri_of(const decltype(Catalog::routes)::value_type& entry) {
  const auto& [distinguisher, prefix] = entry.first;
  if (!distinguisher) return prefix;
  return bgp::VpnNlri{*distinguisher, prefix, entry.second.advertisement.label};
}

class Encoder {
 public:
  Encoder(const Catalog& before, const Catalog& after, const bgp::Session& session)
      : before_(before), after_(after), session_(session) {}

  Messages encode(const IpAddress& local_address) && {
    announce_paths(local_address);
    announce_routes();
    withdraw_routes();
    withdraw_paths();
    return std::move(messages_);
  }

 private:
  using PathEntry = decltype(Catalog::paths)::value_type;

  bool is_negotiated(const bgp::Nlri& nlri) const {
    return session_.families.contains(bgp::family_of(nlri));
  }

  /// Returns the paths that satisfy `wanted`, from the lowest nesting level up.
  std::vector<const PathEntry*> by_level(const Catalog& catalog, auto wanted) const {
    std::vector<const PathEntry*> entries;
    for (const PathEntry& entry : catalog.paths) {
      if (is_negotiated(entry.first) && wanted(entry)) entries.push_back(&entry);
    }
    std::ranges::stable_sort(entries, {},
                             [](const PathEntry* entry) { return entry->second.level; });
    return entries;
  }

  /// An announcement that cannot be encoded is withdrawn instead, in case the peer holds an earlier
  /// version of it.
  void announce(const bgp::Announcement& announcement, bgp::Attributes attributes,
                std::size_t& count) {
    const auto encoded =
        bgp::encode_announcement(announcement, std::move(attributes), session_, messages_.bytes);
    if (encoded) {
      count += announcement.nlri.size();
      return;
    }
    const std::size_t others = announcement.nlri.size() - 1;
    messages_.unsent.push_back(fmt::format("{}{}: {}", bgp::describe(announcement.nlri.front()),
                                           others == 0 ? "" : fmt::format(" and {} more", others),
                                           encoded.error()));
    bgp::encode_withdrawal(announcement.nlri, messages_.bytes);
  }

  void announce_paths(const IpAddress& local_address) {
    const auto is_new_or_changed = [&](const PathEntry& entry) {
      const auto old = before_.paths.find(entry.first);
      return old == before_.paths.end() || old->second.tunnel != entry.second.tunnel ||
             old->second.route_targets != entry.second.route_targets;
    };
    for (const PathEntry* entry : by_level(after_, is_new_or_changed)) {
      const auto& [nlri, path] = *entry;
      bgp::Attributes attributes = bgp::own_attributes(session_);
      attributes.tunnel_encapsulation = path.tunnel;
      if (path.route_targets.empty()) attributes.communities.push_back(bgp::no_advertise);
      for (const RouterId headend : path.route_targets) {
        attributes.extended_communities.push_back(
            bgp::ExtendedCommunity::of(route_target_of(headend)));
      }
      announce({local_address, {nlri}}, std::move(attributes), messages_.paths);
    }
  }

  void announce_routes() {
    std::map<std::pair<Family, Catalog::Route>, std::vector<bgp::Nlri>> by_attributes;
    for (const auto& entry : after_.routes) {
      const auto old = before_.routes.find(entry.first);
      const bgp::Nlri nlri = nlri_of(entry);
      if (is_negotiated(nlri) && (old == before_.routes.end() || old->second != entry.second)) {
        by_attributes[{bgp::family_of(nlri), entry.second}].push_back(nlri);
      }
    }
    for (auto& [key, prefixes] : by_attributes) {
      const Catalog::Route& route = key.second;
      const config::Advertisement& advertisement = route.advertisement;
      bgp::Attributes attributes = bgp::own_attributes(session_);
      bgp::add_communities(attributes.extended_communities, advertisement.targets, route.colors);
      if (advertisement.service_sid) attributes.service_sids = {*advertisement.service_sid};
      if (advertisement.local_pref) attributes.local_pref = advertisement.local_pref;
      attributes.med = advertisement.med;
      announce({route.next_hop, std::move(prefixes)}, std::move(attributes), messages_.routes);
    }
  }

  void withdraw(std::span<const bgp::Nlri> nlri) {
    bgp::encode_withdrawal(nlri, messages_.bytes);
    messages_.withdrawn += nlri.size();
  }

  void withdraw_routes() {
    std::map<Family, std::vector<bgp::Nlri>> removed;
    for (const auto& entry : before_.routes) {
      const bgp::Nlri nlri = nlri_of(entry);
      if (is_negotiated(nlri) && !after_.routes.contains(entry.first))
        removed[bgp::family_of(nlri)].push_back(nlri);
    }
    for (const auto& entry : removed) withdraw(entry.second);
  }

  void withdraw_paths() {
    auto removed = by_level(
        before_, [&](const PathEntry& entry) { return !after_.paths.contains(entry.first); });
    std::ranges::reverse(removed);
    for (const PathEntry* entry : removed) withdraw(std::array<bgp::Nlri, 1>{entry->first});
  }

  const Catalog& before_;
  const Catalog& after_;
  const bgp::Session& session_;
  Messages messages_;
};

}  // namespace

Catalog Catalog::of(const config::Config& config) {
  Levels levels;
  bool has_changed = true;
  for (unsigned pass = 0; has_changed && pass < max_levels; ++pass) {
    has_changed = false;
    for (const config::Policy& policy : config.policies) {
      for (const config::Path& path : policy.paths) {
        const unsigned level = level_of(path.content, policy.key.endpoint, levels);
        if (level == 0 || level <= levels[policy.key]) continue;
        levels[policy.key] = level;
        has_changed = true;
      }
    }
  }

  Catalog catalog;
  for (const config::Policy& policy : config.policies) {
    for (const config::Path& path : policy.paths) {
      catalog.paths[{policy.key, path.discriminator}] = {
          bgp::encode_tunnel(path.content, config.bgp.code_points), policy.route_targets,
          level_of(path.content, policy.key.endpoint, levels)};
    }
  }
  for (const config::Route& route : config.routes) {
    const auto advertisement = route.advertisement ? *route.advertisement : config::Advertisement{};
    catalog.routes[{advertisement.distinguisher, route.prefix}] = {route.via, route.colors,
                                                                   advertisement};
  }
  return catalog;
}

Messages encode_changes(const Catalog& before, const Catalog& after, const bgp::Session& session,
                        const IpAddress& local_address) {
  return Encoder(before, after, session).encode(local_address);
}

}  // namespace segue::announce
