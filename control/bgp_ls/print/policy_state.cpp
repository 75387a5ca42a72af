#include "control/bgp_ls/print/policy_state.hpp"

#include "control/base/json.hpp"
#include "control/bgp/codec/link_state_tlv.hpp"

namespace segue::bgp::ls {
namespace {

using show::fill;
using show::fill_if;

/// Returns the field `name` of the first well-formed TLV called `tlv`, or null.
Json field(const Json& tlvs, std::string_view tlv, const char* name = "value") {
  for (const Json& each : tlvs) {
    if (each.at("name") == tlv) return each.value(name, Json());
  }
  return {};
}

Json each_named(const Json& tlvs, std::string_view tlv, auto describe) {
  Json items = Json::array();
  for (const Json& each : tlvs) {
    if (each.at("name") == tlv) items.push_back(describe(each));
  }
  return items;
}

bool has(const Json& flag_names, std::string_view name) {
  return std::ranges::count(flag_names, Json(name)) != 0;
}

Json or_empty(const Json& name) { return name.is_null() ? Json("") : name; }

/// A headend reports the protocol origin as 1, 2 or 3, and a controller that relays the report as
/// 10, 20 or 30.
Json origin_name(unsigned origin) {
  constexpr std::array names{"pcep", "bgp", "configuration"};
  const unsigned index = (origin % 10 == 0 ? origin / 10 : origin) - 1;
  return index < names.size() ? names[index] : std::to_string(origin);
}

Json read_binding_sid(const Json& tlv) {
  const Json& flags = tlv.at("flag_names");
  const auto sid = [&](const char* name) { return tlv.at(name) == "::" ? Json() : tlv.at(name); };
  return {{"sid", sid("sid")},
          {"specified", sid("specified")},
          {"behavior", field(tlv.at("tlvs"), "behavior", "behavior")},
          {"bound", has(flags, "allocated")},
          {"unavailable", has(flags, "unavailable")}};
}

Json segment_text(const Json& tlv) {
  if (!has(tlv.at("flag_names"), "present")) return fill("(type {})", tlv, "kind");
  return tlv.contains("sid") ? tlv.at("sid") : Json(fill("label {}", tlv, "label"));
}

Json read_segment_list(const Json& tlv) {
  const Json& flags = tlv.at("flag_names");
  const Json segments = each_named(tlv.at("tlvs"), "segment", segment_text);
  const auto metric = [](const Json& each) {
    return Json{{"type", each.at("metric_type")}, {"value", each.at("value")}};
  };
  return {
      {"weight", tlv.at("weight")},
      {"segments", segments},
      {"liveness", field(tlv.at("tlvs"), "liveness", "state")},
      {"last_down_reason", field(tlv.at("tlvs"), "liveness", "last_down_reason")},
      {"metrics", each_named(tlv.at("tlvs"), "metric", metric)},
      {"valid", has(flags, "verified") && has(flags, "resolved") && !has(flags, "monitored-down") &&
                    tlv.at("weight") != 0 && !segments.empty()}};
}

Json read_constituent(const Json& tlv) {
  return {{"color", tlv.at("color")},
          {"weight", tlv.at("weight")},
          {"forwarding_class", field(tlv.at("tlvs"), "forwarding-class")}};
}

/// Returns null if the path has no constraints.
Json read_constraints(const Json& tlvs) {
  if (tlvs.is_null()) return {};
  const auto list = [&](std::string_view tlv, const char* name) {
    const Json value = field(tlvs, tlv, name);
    return value.is_null() ? Json::array() : value;
  };
  Json item{{"metric", nullptr}};
  for (const char* name : {"exclude_any", "include_any", "include_all"})
    item[name] = list("affinity-constraint", name);
  item.update({{"exclude_srlgs", list("excluded-srlgs", "value")},
               {"max_metric", nullptr},
               {"max_sids", nullptr}});
  for (const Json& each : each_named(tlvs, "metric-constraint", std::identity{})) {
    const auto type = each.at("metric_type").get<std::size_t>();
    const std::string name =
        type < Metric::names.size() ? std::string(Metric::names[type]) : std::to_string(type);
    const Json bound = has(each.at("flag_names"), "bound") ? each.at("bound") : Json();
    if (has(each.at("flag_names"), "optimize"))
      item.update({{"metric", name}, {"max_metric", bound}});
    if (name == "sid-count") item["max_sids"] = bound;
  }
  return item;
}

std::string_view state_of(const Json& flags) {
  if (flags.is_null()) return "unknown";
  if (!has(flags, "valid")) return "invalid";
  return has(flags, "active") ? "active" : "inactive";
}

}  // namespace

Json path_identity(const LinkStateNlri& nlri, const config::CodePoints& code_points) {
  if (nlri.type != candidate_path_nlri) return {};
  const Json fields = link_state_nlri(nlri, code_points);
  const Json& tlvs = fields.at("tlvs");
  const Json origin = field(tlvs, "candidate-path", "origin");
  if (origin.is_null()) return {};
  const Json node = field(tlvs, "local-node", "tlvs");
  Json item{{"headend", field(node, "bgp-router-id")},
            {"headend_asn", field(node, "asn")},
            {"headend_address", field(node, "ipv6-router-id")},
            {"instance", fields.value("instance", Json())}};
  for (const char* name :
       {"color", "endpoint", "origin", "originator_asn", "originator_address", "discriminator"}) {
    item[name] = field(tlvs, "candidate-path", name);
  }
  item["origin"] = origin_name(origin.get<unsigned>());
  return item;
}

Json path_state(ByteView attribute, const config::CodePoints& code_points) {
  const Json tlvs = link_state_tlvs(attribute, code_points);
  const Json flags = field(tlvs, "state", "flag_names");
  return {{"name", or_empty(field(tlvs, "path-name"))},
          {"policy_name", or_empty(field(tlvs, "policy-name"))},
          {"state", state_of(flags)},
          {"preference", field(tlvs, "state", "preference")},
          {"priority", field(tlvs, "state", "priority")},
          {"backup", has(flags, "backup")},
          {"shutdown", has(flags, "shutdown")},
          {"drop_upon_invalid", has(flags, "drop-upon-invalid")},
          {"dropping", has(flags, "dropping")},
          {"on_demand", has(flags, "on-demand")},
          {"dynamic", read_constraints(field(tlvs, "constraints", "tlvs"))},
          {"binding_sids", each_named(tlvs, "srv6-binding-sid", read_binding_sid)},
          {"segment_lists", each_named(tlvs, "segment-list", read_segment_list)},
          {"constituents", each_named(tlvs, "constituent", read_constituent)}};
}

std::string render_path_state(const Json& item) {
  std::string out =
      fill("Headend {}, policy color {} endpoint {}", item, "headend", "color", "endpoint");
  const std::string identity = fill("origin {}, originator {}:{}, discriminator {}", item, "origin",
                                    "originator_asn", "originator_address", "discriminator");
  if (!item.contains("state"))
    return fmt::format("{}\n  Candidate path withdrawn\n    {}\n", out, identity);

  out += fill_if(" \"{}\"", item, "policy_name") + "\n  Candidate path" +
         fill_if(" \"{}\"", item, "name") +
         fill(", preference {}: {}", item, "preference", "state");
  if (item.at("backup").get<bool>()) out += ", the backup";
  if (item.at("shutdown").get<bool>()) out += ", shut down";
  if (item.at("dropping").get<bool>()) out += ", dropping its traffic";
  out += "\n    " + identity + fill(", priority {}\n", item, "priority");
  out += show::render_intent(item);
  for (const Json& each : item.at("binding_sids")) {
    out += fill_if("    binding SID {}\n", each, "sid");
    if (each.at("sid") == each.at("specified")) continue;
    out += fill_if(each.at("unavailable").get<bool>() ? "    binding SID {} is unavailable\n"
                                                      : "    binding SID {} is not bound\n",
                   each, "specified");
  }
  for (const Json& list : item.at("segment_lists")) {
    out += fmt::format("    Segment list <{}>",
                       fmt::join(list.at("segments").get<std::vector<std::string>>(), ", ")) +
           fill(", weight {}, ", list, "weight");
    for (const Json& metric : list.at("metrics"))
      out += fill("metric {} (type {}), ", metric, "value", "type");
    out += fill_if("liveness {}, ", list, "liveness");
    if (list.at("last_down_reason") != "none")
      out += fill_if("last down for {}, ", list, "last_down_reason");
    out += list.at("valid").get<bool>() ? "valid\n" : "invalid\n";
  }
  for (const Json& each : item.at("constituents")) {
    const std::string index = fill_if(", class {}\n", each, "forwarding_class");
    out += fill("    Constituent color {}", each, "color") +
           (index.empty() ? fill(", weight {}\n", each, "weight") : index);
  }
  return out;
}

}  // namespace segue::bgp::ls
