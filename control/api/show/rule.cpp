#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

Json describe_match(const config::Config& config, const Rule& rule) {
  Json fields = Json::object();
  const Overloaded as_json{[&](PortId port) { return Json(escape(config.ports[raw(port)].name)); },
                           [](const MacAddress& mac) { return Json(to_string(mac)); },
                           [](const Prefix& prefix) { return Json(to_string(prefix)); },
                           [](const PortRange& range) {
                             return Json(range.first == range.last
                                             ? fmt::to_string(range.first)
                                             : fmt::format("{}-{}", range.first, range.last));
                           },
                           [](const auto& plain) { return Json(plain); }};
  const auto add = [&](const char* name, const auto& field) {
    if (field) fields[name] = as_json(*field);
  };
  const Match& match = rule.match;
  add("port", match.port);
  add("vlan", match.vlan);
  add("source_mac", match.source_mac);
  add("destination_mac", match.destination_mac);
  add("source", match.source);
  add("destination", match.destination);
  add("protocol", match.protocol);
  add("source_port", match.source_port);
  add("destination_port", match.destination_port);
  add("dscp", match.dscp);
  add("fragment", match.fragment);
  if (rule.pattern)
    fields[rule.pattern->subject == Pattern::Subject::host ? "host" : "payload"] =
        escape(rule.pattern->text);
  return fields;
}

Json describe_rule(const Source& source, std::size_t index) {
  const config::ClassifierRule& configured = source.config.classification.rules[index];
  const control::RuleTable::Entry& entry = source.headend.rules().all()[index];
  const auto* link = source.headend.dataplane();
  const Json item{
      {"number", index + 1},
      {"name", escape(configured.name)},
      {"match", describe_match(source.config, configured.rule)},
      {"drop", configured.rule.drops},
      {"forwarding_class", or_null(configured.rule.forwarding_class, raw<ForwardingClass>)},
      {"color", or_null(configured.policy, [](const PolicyKey& key) { return raw(key.color); })},
      {"endpoint",
       or_null(configured.policy, [](const PolicyKey& key) { return to_string(key.endpoint); })},
      {"service_sid",
       or_null(configured.service_sid, [](const Sid& sid) { return to_string(sid); })},
      {"steering", entry.next_hop && entry.next_hop->policy},
      {"error", link != nullptr ? escape(link->stats().header().classifier.error.get()) : ""}};
  return with_counter(
      item, link != nullptr ? link->installer().counters().read_rule(entry) : stats::Counter{});
}

Cursor open_rule(const Source& source, const Filter& filter) {
  const auto& rules = source.config.classification.rules;
  return index_cursor(rules.size(), [source, filter, &rules](std::size_t i) {
    return i < rules.size() && filter.name.value_or(rules[i].name) == rules[i].name
               ? describe_rule(source, i)
               : Json();
  });
}

std::string render_rule(const Json& rule) {
  std::vector<std::string> fields;
  for (const auto& field : rule.at("match").items())
    fields.push_back(field.key() + " " + text(field.value()));
  std::string out =
      fill("Rule {}", rule, "number") + fill_if(" \"{}\"", rule, "name") +
      fmt::format(": {}\n ",
                  fields.empty() ? "any packet" : fmt::to_string(fmt::join(fields, ", "))) +
      (rule.at("drop").get<bool>() ? " drop," : "") +
      fill_if(" class {},", rule, "forwarding_class");
  if (!rule.at("color").is_null()) {
    out += fill(" into color {} to {}", rule, "color", "endpoint") +
           fill_if(" with SID {}", rule, "service_sid") +
           (rule.at("steering").get<bool>() ? "," : " (not valid, so the route decides),");
  }
  return out + " " + packets_and_bytes(rule) + "\n" +
         fill_if("  not in force: {}\n", rule, "error");
}

}  // namespace

const Topic rule_topic{"rule", "The classifier's rules and their hits", Topic::Shape::list,
                       open_rule, render_rule};

}  // namespace segue::show
