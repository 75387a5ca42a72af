#include "control/api/show/route_item.hpp"

#include <fmt/compile.h>

#include "control/base/json.hpp"

namespace segue::show {
namespace {

template <typename T, typename Plain>
concept Is = std::same_as<std::remove_const_t<T>, Plain>;

void for_each_field(Is<RouteGatewayItem> auto& item, auto visit) {
  visit("address", item.address);
  visit("interface", item.interface);
  visit("weight", item.weight);
}

void for_each_field(Is<RouteBgpItem> auto& item, auto visit) {
  visit("peer", item.peer);
  visit("local_pref", item.local_pref);
  visit("as_path", item.as_path);
  visit("origin", item.origin);
  visit("med", item.med);
  visit("stale", item.stale);
  visit("least_preferred", item.least_preferred);
  visit("metric", item.metric);
  visit("treatment", item.treatment);
  visit("dropped_classes", item.dropped_classes);
  visit("path_id", item.path_id);
  visit("rd", item.rd);
}

void for_each_field(Is<RoutePathItem> auto& item, auto visit) {
  visit("protocol", item.protocol);
  visit("best", item.best);
  visit("multipath", item.multipath);
  visit("next_hop", item.next_hop);
  visit("link_local_next_hop", item.link_local_next_hop);
  visit("resolved_over", item.resolved_over);
  visit("gateways", item.gateways);
  visit("colors", item.colors);
  visit("color_only_types", item.color_only_types);
  visit("barred_colors", item.barred_colors);
  visit("steered_color", item.steered_color);
  visit("steered_endpoint", item.steered_endpoint);
  visit("service_sid", item.service_sid);
  visit("forwarding", item.forwarding);
  visit("ignored_sid", item.ignored_sid);
  visit("bgp", item.bgp);
}

void for_each_field(Is<RouteItem> auto& item, auto visit) {
  visit("prefix", item.prefix);
  visit("vrf", item.vrf);
  visit("active", item.active);
  visit("reason", item.reason);
  visit("paths", item.paths);
}

/// Writes the same text as Json::dump() does for the other topics.
struct FieldWriter {
  void write(bool value) { out.append(std::string_view(value ? "true" : "false")); }
  void write(std::uint32_t value) { out.append(as_view(fmt::format_int(value))); }

  void write(const std::string& value) {
    const auto is_plain = [](char each) {
      return each >= ' ' && each <= '~' && each != '"' && each != '\\';
    };
    if (!std::ranges::all_of(value, is_plain))
      return out.append(Json(value).dump(-1, ' ', true, Json::error_handler_t::replace));
    out.push_back('"');
    out.append(value);
    out.push_back('"');
  }

  template <typename T>
  void write(const std::optional<T>& value) {
    value ? write(*value) : out.append(std::string_view("null"));
  }

  template <typename T>
  void write(const std::vector<T>& values) {
    out.push_back('[');
    for (const T& value : values) {
      if (&value != values.data()) out.push_back(',');
      write(value);
    }
    out.push_back(']');
  }

  void write(const auto& item) {
    char separator = '{';
    for_each_field(item, [&](std::string_view name, const auto& value) {
      out.push_back(std::exchange(separator, ','));
      out.push_back('"');
      out.append(name);
      out.push_back('"');
      out.push_back(':');
      write(value);
    });
    out.push_back('}');
  }

  static std::string_view as_view(const fmt::format_int& digits) {
    return {digits.data(), digits.size()};
  }

  fmt::basic_memory_buffer<char, 2048> out;
};

struct FieldReader {
  template <typename T>
  static void read(const Json& json, std::optional<T>& value) {
    if (!json.is_null()) read(json, value.emplace());
  }

  template <typename T>
  static void read(const Json& json, std::vector<T>& values) {
    for (const Json& element : json) read(element, values.emplace_back());
  }

  template <typename T>
  static void read(const Json& json, T& value) {
    if constexpr (std::is_aggregate_v<T>) {
      for_each_field(value, [&](const char* name, auto& field) { read(json.at(name), field); });
    } else {
      json.get_to(value);
    }
  }
};

void write_path_text(const RoutePathItem& path, fmt::memory_buffer& text) {
  const fmt::appender out(text);
  const char mark = path.multipath ? '=' : ' ';
  fmt::format_to(out, "  {} {}", path.best ? '*' : mark, path.protocol);
  if (path.next_hop) fmt::format_to(out, " via {}", *path.next_hop);
  if (path.link_local_next_hop) fmt::format_to(out, " ({})", *path.link_local_next_hop);
  for (const RouteGatewayItem& each : path.gateways)
    fmt::format_to(out, " via {} on {}", each.address, each.interface);
  if (!path.colors.empty()) fmt::format_to(out, " color {}", fmt::join(path.colors, " "));
  if (!path.barred_colors.empty())
    fmt::format_to(out, " (color {} may not steer)", fmt::join(path.barred_colors, " "));
  if (path.service_sid) fmt::format_to(out, " SID {}", *path.service_sid);
  if (path.ignored_sid) fmt::format_to(out, " (SID {} is not trusted)", *path.ignored_sid);
  fmt::format_to(out, " -> {}\n", path.forwarding);
  if (path.resolved_over.size() > 1)
    fmt::format_to(out, "      resolved over {}\n", fmt::join(path.resolved_over, " "));
  if (!path.bgp) return;

  const RouteBgpItem& bgp = *path.bgp;
  fmt::format_to(out, "      from {}, local preference {}, AS path [{}], origin {}, MED {}",
                 bgp.peer, bgp.local_pref, bgp.as_path, bgp.origin, bgp.med);
  if (bgp.metric) fmt::format_to(out, ", metric {}", *bgp.metric);
  if (bgp.dropped_classes != 0) fmt::format_to(out, ", drops {} of 8 classes", bgp.dropped_classes);
  if (bgp.rd) fmt::format_to(out, ", RD {}", *bgp.rd);
  if (bgp.path_id) fmt::format_to(out, ", path id {}", *bgp.path_id);
  text.append(std::string_view(bgp.stale ? ", stale\n" : "\n"));
}

}  // namespace

RouteItem RouteItem::from_json(const Json& json) {
  RouteItem item;
  FieldReader::read(json, item);
  return item;
}

void RouteItem::write_json(std::string& out) const {
  FieldWriter writer;
  writer.write(*this);
  out.append(writer.out.data(), writer.out.size()) += '\n';
}

void RouteItem::write_text(std::string& out) const {
  fmt::memory_buffer text;
  text.append(prefix);
  if (vrf != "default") fmt::format_to(fmt::appender(text), " in VRF {}", vrf);
  if (!reason.empty()) fmt::format_to(fmt::appender(text), ": inactive: {}", reason);
  text.push_back('\n');
  for (const RoutePathItem& path : paths) write_path_text(path, text);
  out.append(text.data(), text.size());
}

}  // namespace segue::show
