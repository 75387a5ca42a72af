// Reads route colors, VPN settings and the BGP attributes of service routes.

#include <algorithm>

#include "lib/base/format.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

/// A route's targets must fit in an UPDATE of the standard size.
constexpr std::size_t max_targets_sent = 256;

template <auto Parse>
auto pair(const Value& value) -> Result<typename decltype(Parse(""))::value_type> {
  const auto* text = value.as<std::string>();
  if (const auto found = Parse(text != nullptr ? *text : "")) return *found;
  return fail(R"(an AS or an IPv4 address, and a number, as in "65000:1" or "192.0.2.1:1")");
}

constexpr auto distinguisher = pair<parse_route_distinguisher>;
constexpr auto route_target = pair<parse_route_target>;

void read_service_sid(Section& section, Advertisement& route, IpFamily family) {
  Sid sid;
  if (!section.optional("sid", sid, parse::sid)) return;
  const Behavior default_behavior =
      family == IpFamily::ipv4 ? Behavior::end_dt4 : Behavior::end_dt6;
  ServiceSid& service = route.service_sid.emplace(ServiceSid{sid, info(default_behavior).code});
  section.optional("behavior", service.behavior, parse::behavior_code);
  if (SidStructure given; section.optional("structure", given, parse::sid_structure)) {
    service.structure = {given.block, given.node, given.function, given.argument};
  }
  bool transpose = false;
  section.optional("transpose", transpose, parse::boolean);
  if (!transpose || !section.is_valid()) return;
  const unsigned function = service.structure ? service.structure->function : 0;
  if (route.distinguisher && function >= 1 && function <= 20) {
    route.label = service.transpose();
  } else {
    section.add_error("transpose",
                      "it needs `rd`, and a `structure` with 1 to 20 bits of function");
  }
}

/// Derives a SID's structure from the locator that contains it. The function starts where the
/// locator ends, and the block is assumed to be the locator's first 32 bits, or all of it if
/// shorter.
std::optional<ServiceSid::Structure> structure_of(const Prefix& sid, const Srv6& srv6) {
  for (const Prefix& locator : srv6.locators) {
    if (!locator.contains(sid.address) || locator.length > sid.length) continue;
    const auto block = std::min<std::uint8_t>(locator.length, 32);
    return ServiceSid::Structure{block, static_cast<std::uint8_t>(locator.length - block),
                                 static_cast<std::uint8_t>(sid.length - locator.length)};
  }
  return std::nullopt;
}

}  // namespace

SidExtent read_service_extent(Section& section, const Sid& sid) {
  SidStructure structure;
  if (!section.optional("structure", structure, parse::sid_structure)) return {};
  const SidExtent extent = SidExtent::of(sid, structure);
  if (extent == SidExtent{}) {
    section.add_error("structure",
                      "the block, and the parts after it, must be whole octets, and the SID must "
                      "have bits set in those parts and none beyond them");
  }
  return extent;
}

std::vector<RouteColor> read_colors(Section& section) {
  std::vector<Color> colors;
  section.list("colors", colors, parse::color);
  if (Color one{}; section.optional("color", one, parse::color)) colors.push_back(one);
  section.limit("colors", colors.size(), max_colors);
  ColorOnly type{};
  if (section.optional("color-only", type, parse::number<ColorOnly>(0, 2)) && colors.empty() &&
      section.is_valid()) {
    section.add_error("color-only", "it applies to a color; add one, or remove it");
  }
  std::ranges::sort(colors, std::greater{});
  std::vector<RouteColor> tagged;
  for (const Color color : colors) {
    if (tagged.empty() || tagged.back().color != color) tagged.push_back({color, type});
  }
  return tagged;
}

Advertisement read_advertisement(Section& route, IpFamily family) {
  Advertisement advertisement;
  route.optional("rd", advertisement.distinguisher, distinguisher);
  route.list("route-targets", advertisement.targets, route_target);
  route.limit("route-targets", advertisement.targets.size(), max_targets_sent);
  route.optional("local-pref", advertisement.local_pref, parse::u32);
  route.optional("med", advertisement.med, parse::u32);
  read_service_sid(route, advertisement, family);
  if (route.has("rd") && !route.has("sid"))
    route.add_error("rd", "a VPN route needs a `sid`; add it");
  return advertisement;
}

void read_vpn(Section& section, Vrf& vrf) {
  section.optional("rd", vrf.distinguisher, distinguisher);
  section.list("import-targets", vrf.import_targets, route_target);
  section.list("export-targets", vrf.export_targets, route_target);
  section.limit("export-targets", vrf.export_targets.size(), max_targets_sent);
  vrf.colors = read_colors(section);
  if (!vrf.export_targets.empty() && !section.has("rd")) {
    section.add_error("export-targets", "routes that are advertised need an `rd`; add it");
  }
}

void choose_vpn_sids(Section& file, Config& config) {
  for (const LocalSidEntry& entry : config.srv6.sids) {
    const BehaviorInfo& behavior = info(entry.sid.behavior);
    if (behavior.onward != BehaviorInfo::Onward::table) continue;
    const ServiceSid service{
        {entry.prefix.address.octets}, behavior.code, structure_of(entry.prefix, config.srv6)};
    auto& [ipv4, ipv6] = config.vrfs[raw(entry.sid.table)].sids;
    if (behavior.decapsulates_ipv4 && !ipv4) ipv4 = service;
    if (behavior.decapsulates_ipv6 && !ipv6) ipv6 = service;
  }
  std::map<RouteDistinguisher, std::string_view> owners;
  for (const Vrf& vrf : config.vrfs) {
    if (vrf.export_targets.empty() || !file.is_valid()) continue;
    if (!vrf.sids[0] && !vrf.sids[1]) {
      file.add_error("vrf",
                     fmt::format("{0} has export-targets and no SID; add a [[local-sid]] with "
                                 "behavior = \"End.DT46\" and vrf = \"{0}\"",
                                 vrf.name));
    } else if (const auto [other, is_new] = owners.emplace(vrf.distinguisher, vrf.name); !is_new) {
      file.add_error("vrf", fmt::format("{} and {} have the same rd; give each its own",
                                        other->second, vrf.name));
    }
  }
}

}  // namespace segue::config
