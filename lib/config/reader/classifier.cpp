// Reads the [classifier] section.

#include <netinet/in.h>

#include <algorithm>
#include <functional>
#include <set>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/classify/patterns.hpp"
#include "lib/config/reader/readers.hpp"
#include "lib/config/reader/values.hpp"

namespace segue::config {
namespace {

void read_dscp(Section& section, DscpTable& table) {
  table.fill(ForwardingClass{0});
  std::array<std::string_view, dscp_values> spelling;
  for (const std::string_view key : section.keys()) {
    ForwardingClass forwarding_class{};
    section.optional(key, forwarding_class, parse::forwarding_class);
    const auto dscp = parse::dscp(key);
    if (!dscp) {
      section.add_error(key, "no such DSCP; use 0 to 63, or a name such as EF, AF11 or CS6");
    } else if (!spelling[*dscp].empty() && table[*dscp] != forwarding_class) {
      section.add_error(key, fmt::format("`{}` is the same DSCP and has another class; remove one",
                                         spelling[*dscp]));
    } else {
      spelling[*dscp] = key;
      table[*dscp] = forwarding_class;
    }
  }
}

/// Reads a table whose keys are the numbers 0 to 7.
template <typename Entry, std::size_t Size>
void read_by_digit(Section& section, std::array<Entry, Size>& entries, auto parse) {
  static constexpr std::array<std::string_view, 8> digits{"0", "1", "2", "3", "4", "5", "6", "7"};
  for (std::size_t i = 0; i < digits.size(); ++i) section.optional(digits[i], entries[i], parse);
}

Result<std::uint8_t> dscp_value(const Value& value) {
  const auto* name = value.as<std::string>();
  if (const auto named = name != nullptr ? parse::dscp(*name) : std::nullopt)
    return static_cast<std::uint8_t>(*named);
  return parse::number<std::uint8_t>(0, dscp_values - 1)(value).map_error(
      [](const std::string& expected) { return expected + R"(, or a name such as "EF")"; });
}

Result<std::uint8_t> protocol_value(const Value& value) {
  const auto* name = value.as<std::string>();
  if (const auto named = name != nullptr ? parse::protocol(*name) : std::nullopt) return *named;
  return parse::octet(value).map_error([](const std::string& expected) {
    return expected + R"(, or a name such as "tcp" or "udp")";
  });
}

Result<PortRange> port_range(const Value& value) {
  std::string text = value.as<std::string>() != nullptr ? *value.as<std::string>() : "";
  if (const auto* number = value.as<std::int64_t>()) text = fmt::to_string(*number);
  const std::size_t dash = text.find('-');
  const PortRange range{parse_number<std::uint16_t>(text.substr(0, dash)).value_or(0),
                        parse_number<std::uint16_t>(text.substr(dash + 1)).value_or(0)};
  if (range.first != 0 && range.first <= range.last) return range;
  return fail(R"(a port from 1 to 65535, or a range such as "5060-5061")");
}

Result<std::string> expression(const Value& value) {
  const auto* text = value.as<std::string>();
  if (text != nullptr && !text->empty() && text->size() <= longest_pattern &&
      text->find('\0') == std::string::npos)
    return *text;
  return fail("a regular expression of 1 to {} octets, best in 'single quotes'", longest_pattern);
}

Result<std::string> host_name(const Value& value) {
  const auto is_allowed = [](unsigned char each) {
    return std::isalnum(each) != 0 ||
           std::string_view("-_.*").find(static_cast<char>(each)) != std::string_view::npos;
  };
  auto name = parse::name(value);
  if (!name || !std::ranges::all_of(*name, is_allowed))
    return fail(R"(a name such as "example.com" or "*.example.com", in ASCII)");
  if (name->size() > 1 && name->ends_with('.')) name->pop_back();
  return name;
}

void read_table(Section& section, const Config& config, std::set<InterfaceId>& taken,
                InterfaceClasses& table) {
  if (!section.has("ports")) section.add_error("ports", "this key is missing; add it");
  section.list("ports", table.interfaces, std::bind_front(find_interface, std::cref(config)));
  for (const InterfaceId id : table.interfaces) {
    if (!taken.insert(id).second)
      section.add_error("ports", fmt::format("{} has a table already; remove one",
                                             config.interfaces[raw(id)].name));
  }
  section.table("dscp", [&](Section& dscp) { read_dscp(dscp, table.classes); });
  section.table("priority", [&](Section& priority) {
    read_by_digit(priority, table.classes, parse::forwarding_class);
  });
  if (section.has("priority")) table.field = InterfaceClasses::Field::priority;
  if (ForwardingClass fixed{}; section.optional("forwarding-class", fixed, parse::forwarding_class))
    table.classes.fill(fixed);
  if (std::ranges::count(
          std::array{section.has("dscp"), section.has("priority"), section.has("forwarding-class")},
          true) != 1) {
    section.add_error("", "give it one of dscp, priority and forwarding-class");
  }
}

Match read_match(Section& section, const Config& config) {
  Match match;
  section.optional("vlan", match.vlan, parse::number<std::uint16_t>(0, 4094));
  if (InterfaceId id{};
      section.optional("port", id, std::bind_front(find_interface, std::cref(config)))) {
    const Interface& interface = config.interfaces[raw(id)];
    match.port = interface.port;
    if (interface.vlan != 0 && std::exchange(match.vlan, interface.vlan))
      section.add_error("vlan", "`port` names a VLAN already; remove this");
  }
  section.optional("source-mac", match.source_mac, parse::mac);
  section.optional("destination-mac", match.destination_mac, parse::mac);
  section.optional("source", match.source, parse::prefix_or_address);
  section.optional("destination", match.destination, parse::prefix_or_address);
  section.optional("protocol", match.protocol, protocol_value);
  section.optional("source-port", match.source_port, port_range);
  section.optional("destination-port", match.destination_port, port_range);
  section.optional("dscp", match.dscp, dscp_value);
  section.optional("fragment", match.fragment, parse::boolean);
  if (!match.allows_family(IpFamily::ipv4) && !match.allows_family(IpFamily::ipv6))
    section.add_error("destination", "the source is of the other IP version; write two rules");
  if ((match.source_port || match.destination_port) && match.protocol &&
      !protocol_has_ports(*match.protocol)) {
    section.add_error("protocol",
                      "only TCP, UDP and SCTP have ports; change it, or remove the ports");
  }
  return match;
}

void read_pattern(Section& section, Rule& rule) {
  if (std::string text; section.optional("payload", text, expression))
    rule.pattern = {Pattern::Subject::payload, text};
  if (std::string text; section.optional("host", text, host_name))
    rule.pattern = {Pattern::Subject::host, text};
  if (!rule.pattern) return;
  const unsigned protocol = rule.match.protocol.value_or(IPPROTO_TCP);
  if (section.has("payload") && section.has("host")) {
    section.add_error("host", "a rule has one pattern; remove this or `payload`");
  } else if (protocol != IPPROTO_TCP && (protocol != IPPROTO_UDP || section.has("host"))) {
    section.add_error(
        "protocol",
        "`payload` is for TCP and UDP, and `host` for TCP; change it, or remove the pattern");
  }
}

Result<PolicyKey> named_policy(const Config& config, const Value& value) {
  const auto name = parse::name(value);
  const auto has_the_name = [&](const Policy& policy) {
    return name && !policy.paths.empty() && policy.paths[0].content.policy_name == *name;
  };
  if (std::ranges::count_if(config.policies, has_the_name) == 1)
    return std::ranges::find_if(config.policies, has_the_name)->key;
  return fail("the name of just one [[policy]] here; for any other, give `color` and `endpoint`");
}

ClassifierRule read_rule(Section& section, const Config& config) {
  ClassifierRule entry{.rule = {read_match(section, config)}};
  Rule& rule = entry.rule;
  section.optional("name", entry.name, parse::name);
  read_pattern(section, rule);
  section.optional("forwarding-class", rule.forwarding_class, parse::forwarding_class);
  section.optional("drop", rule.drops, parse::boolean);
  if (!section.optional("policy", entry.policy, std::bind_front(named_policy, std::cref(config))) &&
      (section.has("color") || section.has("endpoint"))) {
    section.required("color", entry.policy.emplace().color, parse::color);
    section.required("endpoint", entry.policy->endpoint, parse::address);
  }
  if (entry.policy && section.optional("sid", entry.service_sid, parse::sid))
    entry.service_extent = read_service_extent(section, *entry.service_sid);
  if (section.is_valid() && rule.drops == (rule.forwarding_class || entry.policy)) {
    section.add_error("", "give it a forwarding-class, a policy or both; or else drop = true");
  }
  return entry;
}

void read_rules(Section& section, Config& config, PatternCheck pattern_check) {
  std::vector<ClassifierRule>& rules = config.classification.rules;
  std::vector<NumberedPattern> patterns;  // Each pattern's number is its line in the file.
  section.tables("rule", [&](Section& each) {
    const ClassifierRule& entry = rules.emplace_back(read_rule(each, config));
    if (entry.policy && !entry.rule.match.port && config.vrfs.size() > 1) {
      config.notices.push_back(each.suggestion(
          "port",
          "this rule steers the packets of every VRF into one policy; name a port or VLAN"));
    }
    const auto& pattern = entry.rule.pattern;
    if (pattern)
      patterns.push_back({each.line_of(each.has("host") ? "host" : "payload"), *pattern});
  });
  section.limit("rule", rules.size(), max_rules);
  if (pattern_check == PatternCheck::skip || rules.size() > max_rules) return;
  for (const auto& [line, reason] : check_patterns(patterns)) {
    section.add_error_at(line, "rule.payload", "Hyperscan refuses the pattern: " + escape(reason));
  }
}

}  // namespace

void read_classifier(Section& file, Config& config, PatternCheck pattern_check) {
  file.table("classifier", [&](Section& section) {
    ClassifierSettings& settings = config.classification.settings;
    section.table("dscp", [&](Section& dscp) {
      if (section.has("dscp")) read_dscp(dscp, config.classifier);
    });
    section.table("outer-dscp",
                  [&](Section& marks) { read_by_digit(marks, settings.outer_dscp, dscp_value); });
    std::set<InterfaceId> taken;
    section.tables("table", [&](Section& table) {
      read_table(table, config, taken, settings.tables.emplace_back());
    });
    section.limit("table", settings.tables.size(), max_class_tables);
    section.optional(
        "flows", settings.flows,
        parse::number<std::uint32_t>(ClassifierSettings::min_flows, ClassifierSettings::max_flows));
    section.optional("new-flows", settings.new_flows,
                     parse::number<std::uint32_t>(1, ClassifierSettings::max_new_flows));
    section.optional("flow-timeout", settings.flow_timeout,
                     parse::number<std::uint16_t>(1, ClassifierSettings::max_flow_timeout));
    const bool asks_for_offload =
        section.optional("offload", settings.offloads, parse::boolean) && settings.offloads;
    read_rules(section, config, pattern_check);
    config.classification.is_needed = asks_for_offload || !config.classification.rules.empty() ||
                                      !settings.tables.empty() || section.has("outer-dscp");
  });
}

}  // namespace segue::config
