#include "control/api/show/trace_record_text.hpp"

#include "control/api/show/items.hpp"

namespace segue::show {
namespace {

std::string decision_line(std::string_view subject, const std::string& outcome) {
  return fmt::format("  {:<10}{}\n", subject, outcome);
}

std::string segment_list_text(const Json& segments) {
  return fmt::format("<{}>", fmt::join(segments.get<std::vector<std::string>>(), ", "));
}

std::string render_arrival(const Json& item) {
  const std::string ingress = fill("Packet on {}", item, "interface") + in_vrf(item);
  const Json& packet = item.at("packet");
  if (packet.is_null()) return ingress + ": not IP, or not to be forwarded\n";
  const Json& rule = item.at("rule");
  const std::string class_source =
      item.at("class_from") == "rule" ? "the rule" : "the interface's table";
  return ingress + fill(": {}", packet, "source") + fill_if(" port {}", packet, "source_port") +
         fill(" to {}", packet, "destination") + fill_if(" port {}", packet, "destination_port") +
         fill(", protocol {}, DSCP {}, {} octets\n", packet, "protocol", "dscp", "length") +
         decision_line(
             "rule",
             rule.is_null()
                 ? "none"
                 : text(rule.at("number")) + fill_if(" \"{}\"", rule, "name") +
                       (rule.at("steers").get<bool>() ? ", which steers past routing" : "")) +
         decision_line("class", text(item.at("forwarding_class")) + ", by " +
                                    (item.at("class_from") == "dscp" ? "its DSCP" : class_source));
}

std::string render_step(const Json& step) {
  std::string out =
      decision_line("policy", fill("color {} endpoint {}", step, "color", "endpoint") +
                                  fill_if(" \"{}\"", step, "name"));
  for (const Json& each : step.at("passed_over"))
    out += decision_line("not path", fill("preference {}: {}", each, "preference", "reason"));
  out += decision_line(
      "path", fill_if("\"{}\", ", step, "path_name") + fill("{}, from {}, preference {}: {}", step,
                                                            "kind", "origin", "preference", "why"));
  const Json& entry = step.at("entry");
  if (entry.is_null()) return out;
  const std::string otherwise = entry.at("action") == "igp" ? "the IGP path" : "drop";
  return out + decision_line("entry",
                             fill_if("class {} -> ", entry, "class") +
                                 (entry.at("action") == "policy" ? fill("color {}", entry, "color")
                                                                 : otherwise) +
                                 fill_if(" ({})", entry, "reason"));
}

std::string render_fate(const Json& item) {
  const Json& fate = item.at("fate");
  if (const Json& hop = item.at("next_hop"); !hop.is_null())
    return decision_line("next hop", fill("{} on {}", hop, "mac", "interface"));
  if (fate == "dropped") return decision_line("dropped", text(item.at("reason")));
  if (fate == "host") return decision_line("next hop", "the host");
  return decision_line("next hop", fate == "resolve"
                                       ? "the host, which is to find the neighbor"
                                       : "none yet: it is fragmented, reassembled or answered");
}

}  // namespace

std::string render_trace_record(const Json& item) {
  std::string out = render_arrival(item);
  for (const Json& route : item.at("routes")) {
    out += decision_line(
        "route", text(route.at("prefix")) + in_vrf(route) + fill(", {}", route, "protocol") +
                     fill_if(" {}", route, "behavior") + fill_if(" via {}", route, "next_hop") +
                     fill_if(" color {}", route, "colors") +
                     fill_if(" SID {}", route, "service_sid") +
                     fill(" -> {}", route, "forwarding"));
  }
  for (const Json& step : item.at("policies")) out += render_step(step);
  if (const Json& list = item.at("segment_list"); !list.is_null())
    out += decision_line(
        "list", segment_list_text(list.at("segments")) + fill(", weight {}", list, "weight"));
  if (const Json& header = item.at("header"); !header.is_null()) {
    out += decision_line("header", fill("from {}, DSCP {}, flow label {}, hop limit {}, ", header,
                                        "source", "dscp", "flow_label", "hop_limit") +
                                       (header.at("srh").get<bool>() ? "SRH " : "no SRH, to ") +
                                       segment_list_text(header.at("segments")));
  }
  out += render_fate(item);
  if (item.at("pending_changes") != 0)
    out += "  The tables are changing, so the route and the policies may be newer than the rest.\n";
  return out;
}

}  // namespace segue::show
