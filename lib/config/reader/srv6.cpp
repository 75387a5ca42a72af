// Reads the [srv6] and [[local-sid]] sections.

#include <netinet/in.h>

#include <algorithm>
#include <functional>
#include <set>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

using Onward = BehaviorInfo::Onward;

/// These lists are kept short, because a filtered packet is compared with every prefix in turn.
constexpr std::size_t max_filter_prefixes = 64;

Result<Prefix> ipv6_prefix(const Value& value) {
  auto found = parse::prefix(value);
  if (found && found->address.family != IpFamily::ipv6) return fail("an IPv6 prefix");
  return found;
}

Result<Prefix> sid_or_prefix(const Value& value) {
  const auto* text = value.as<std::string>();
  if (text == nullptr || text->find('/') == std::string::npos) {
    return parse::routable_ipv6(value).map(Prefix::host);
  }
  auto found = ipv6_prefix(value);
  if (found && !found->address.is_routable()) return fail("a routable unicast prefix");
  return found;
}

/// The pool must hold several times the maximum number of policies, so that a free SID is always
/// found quickly.
Result<Prefix> binding_pool(const Value& value) {
  auto found = ipv6_prefix(value);
  if (found && (found->length > 104 || !found->address.is_routable())) {
    return fail("a routable prefix of 104 bits at most");
  }
  return found;
}

Result<Behavior> behavior(const Value& value) {
  std::array<std::string_view, behaviors.size()> names;
  std::ranges::transform(behaviors, names.begin(), &BehaviorInfo::name);
  return parse::one_of<Behavior>(names)(value);
}

Result<std::uint8_t> upper_layer(const Value& value) {
  constexpr std::array<std::string_view, 3> names{"icmpv6", "tcp", "udp"};
  constexpr std::array<std::uint8_t, 3> numbers{IPPROTO_ICMPV6, IPPROTO_TCP, IPPROTO_UDP};
  return parse::word(value, names).map([&](std::size_t index) { return numbers[index]; });
}

void read_filter(Section& section, std::string_view key, std::vector<Prefix>& prefixes) {
  section.list(key, prefixes, ipv6_prefix);
  section.limit(key, prefixes.size(), max_filter_prefixes);
}

void read_flavors(Section& section, LocalSidEntry& entry) {
  constexpr std::uint8_t default_block_length = 32;
  LocalSid& sid = entry.sid;
  std::vector<Flavor> flavors;
  section.list("flavors", flavors, parse::one_of<Flavor>(flavor_names));
  for (const Flavor flavor : flavors) sid.add(flavor);
  if (!sid.has(Flavor::next_csid)) return;

  sid.block_length = default_block_length;
  section.optional("block-length", sid.block_length, parse::number<std::uint8_t>(1, 126));
  sid.csid_length = static_cast<std::uint8_t>(entry.prefix.length - sid.block_length);
  if (section.is_valid() &&
      (entry.prefix.length <= sid.block_length || entry.prefix.length > 127)) {
    section.add_error("sid",
                      fmt::format("with next-csid, give the length of the block ({}) and the "
                                  "CSID together, as in \"fc00:0:1::/48\"",
                                  sid.block_length));
  }
}

std::vector<InterfaceId> interfaces_towards(const Config& config, const IpAddress& address) {
  std::vector<InterfaceId> found;
  for (std::size_t i = 0; i < config.interfaces.size(); ++i) {
    const auto id = static_cast<InterfaceId>(i);
    const auto holds = [&](const InterfaceAddress& own) { return own.subnet().contains(address); };
    const auto lists = [&](const Neighbor& neighbor) {
      return neighbor.adjacency.interface == id && neighbor.address == address;
    };
    if (std::ranges::any_of(config.interfaces[i].addresses, holds) ||
        std::ranges::any_of(config.neighbors, lists)) {
      found.push_back(id);
    }
  }
  return found;
}

void read_adjacency(Section& section, const Config& config, LocalSidEntry& entry) {
  ScopedAddress via;
  section.required("via", via, parse::scoped_address);
  entry.via = via.address;
  const auto zone = read_zone(section, "via", via, config);
  if (zone) entry.interface = *zone;
  section.optional("port", entry.interface, std::bind_front(find_interface, std::cref(config)));
  if (zone && entry.interface != *zone)
    section.add_error("port", "`via` names another; remove one");
  if (zone || section.has("port") || !section.is_valid()) return;
  const std::vector<InterfaceId> candidates = interfaces_towards(config, entry.via);
  if (candidates.size() == 1) {
    entry.interface = candidates.front();
  } else {
    section.add_error("via", fmt::format("{} has this address on its link; add `port`",
                                         candidates.empty() ? "no port" : "more than one port"));
  }
}

LocalSidEntry read_sid(Section& section, const Config& config) {
  LocalSidEntry entry;
  section.required("sid", entry.prefix, sid_or_prefix);
  if (!section.required("behavior", entry.sid.behavior, behavior)) {
    section.ignore_unknown_keys();
    return entry;
  }
  const BehaviorInfo& kind = info(entry.sid.behavior);
  if (kind.takes_flavors()) read_flavors(section, entry);
  switch (kind.onward) {
    case Onward::default_table: break;
    case Onward::table:
      section.optional("vrf", entry.sid.table, std::bind_front(find_vrf, std::cref(config)));
      break;
    case Onward::adjacency:
      read_adjacency(section, config, entry);
      if (section.is_valid()) entry.sid.table = config.interfaces[raw(entry.interface)].vrf;
      break;
    case Onward::policy:
      section.required("color", entry.policy.color, parse::color);
      section.required("endpoint", entry.policy.endpoint, parse::address);
      break;
  }
  return entry;
}

/// Returns the prefixes that routes and interfaces already use in the default VRF.
std::set<Prefix> prefixes_in_use(const Config& config) {
  std::set<Prefix> used;
  for (const Route& route : config.routes) {
    if (route.vrf == default_vrf) used.insert(route.prefix);
  }
  for (const Interface& interface : config.interfaces) {
    if (interface.vrf != default_vrf) continue;
    for (const InterfaceAddress& own : interface.addresses) {
      used.insert({own.subnet(), Prefix::host(own.address)});
    }
  }
  return used;
}

}  // namespace

void read_srv6(Section& file, Config& config) {
  Srv6& srv6 = config.srv6;
  file.table("srv6", [&](Section& section) {
    static constexpr std::array<std::string_view, 2> modes{"full", "reduced"};
    section.optional("encapsulation", srv6.encapsulation, parse::one_of<Encapsulation>(modes));
    section.optional("compress", srv6.compress, parse::boolean);
    read_filter(section, "locators", srv6.locators);
    section.optional("dynamic-binding-sids", srv6.dynamic_binding_sids, binding_pool);
    read_filter(section, "sid-space", srv6.sid_space);
    read_filter(section, "trusted-sources", srv6.trusted_sources);
    section.list("upper-layers", srv6.upper_layers, upper_layer);

    const auto outside = std::ranges::find(config.interfaces, true, &Interface::outside);
    if (outside != config.interfaces.end() && srv6.sid_space.empty() && section.is_valid()) {
      section.add_error("sid-space", fmt::format("\"{}\" is outside the domain, so list the "
                                                 "prefixes that it must not reach",
                                                 escape(outside->name)));
    }
  });

  std::set<Prefix> used = file.has("local-sid") ? prefixes_in_use(config) : std::set<Prefix>{};
  file.tables("local-sid", [&](Section& section) {
    const LocalSidEntry& entry = srv6.sids.emplace_back(read_sid(section, config));
    if (section.is_valid() && !used.insert(entry.prefix).second) {
      section.add_error("sid", "another SID, a route or a port has this prefix; change one");
    }
  });
}

}  // namespace segue::config
