// Reads the [[liveness]], [reflector] and [[link-protection]] sections.

#include <algorithm>
#include <functional>

#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

constexpr unsigned max_liveness_rules = 4096;
constexpr unsigned max_rule_filters = 1024;

constexpr auto discriminator = parse::number<std::uint32_t>(1, parse::max_u32);
constexpr auto interval = parse::number<std::uint32_t>(Probing::min_interval_ms, 60'000);

LivenessRule read_liveness_rule(Section& section) {
  static constexpr std::array<std::string_view, 2> modes{"s-bfd", "echo"};
  static constexpr std::array<std::string_view, 2> forms{"encapsulate", "insert"};
  LivenessRule rule;
  section.list("colors", rule.colors, parse::color);
  section.limit("colors", rule.colors.size(), max_rule_filters);
  section.list("endpoints", rule.endpoints, parse::prefix);
  section.limit("endpoints", rule.endpoints.size(), max_rule_filters);

  Probing& probing = rule.probing;
  section.optional("mode", probing.mode, parse::one_of<Probing::Mode>(modes));
  section.optional("form", probing.inserts, parse::one_of<bool>(forms));
  section.optional("interval-ms", probing.interval_ms, interval);
  section.optional("multiplier", probing.multiplier, parse::number<std::uint8_t>(2, 255));
  section.optional("hold-down-ms", probing.hold_down_ms,
                   parse::number<std::uint32_t>(0, Probing::max_ms));
  if (probing.mode == Probing::Mode::echo) return rule;
  section.required("discriminator", probing.discriminator, discriminator);
  if (IpAddress reflector; section.optional("reflector", reflector, parse::routable_ipv6))
    probing.destination = {reflector.octets};
  return rule;
}

void read_reflector(Section& section, Reflector& reflector) {
  section.list("discriminators", reflector.discriminators, discriminator);
  section.limit("discriminators", reflector.discriminators.size(), max_reflector_discriminators);
  section.optional("least-interval-ms", reflector.min_interval_ms, interval);
  section.optional("admin-down", reflector.admin_down, parse::boolean);
}

}  // namespace

void read_protection(Section& file, Config& config) {
  file.tables("liveness",
              [&](Section& section) { config.liveness.push_back(read_liveness_rule(section)); });
  file.limit("liveness", config.liveness.size(), max_liveness_rules);
  file.table("reflector", [&](Section& section) { read_reflector(section, config.reflector); });

  file.tables("link-protection", [&](Section& section) {
    LinkProtection protection;
    section.required("port", protection.interface,
                     std::bind_front(find_interface, std::cref(config)));
    section.required("color", protection.policy.color, parse::color);
    section.required("endpoint", protection.policy.endpoint, parse::address);
    if (!section.is_valid()) return;
    if (std::ranges::count(config.link_protection, protection.interface,
                           &LinkProtection::interface) != 0) {
      section.add_error("port", "this link has a backup already; remove one");
    }
    config.link_protection.push_back(protection);
  });
}

}  // namespace segue::config
