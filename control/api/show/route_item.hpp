// One prefix of `segue show route`. A full table has a million of them, so they are written
// straight to text, without the JSON document that other topics build for each item.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "control/api/show/topic.hpp"

namespace segue::show {

// The members of these types are the item's JSON fields, in order. docs/cli.md describes them.

struct RouteGatewayItem {
  std::string address;
  std::string interface;
  std::uint32_t weight = 0;
};

struct RouteBgpItem {
  std::string peer;
  std::uint32_t local_pref = 0;
  std::string as_path;
  std::string origin;
  std::uint32_t med = 0;
  bool stale = false;
  bool least_preferred = false;
  std::optional<std::uint32_t> metric;
  std::optional<std::string> treatment;
  std::uint32_t dropped_classes = 0;
  std::optional<std::uint32_t> path_id;
  std::optional<std::string> rd;
};

struct RoutePathItem {
  std::string protocol;
  bool best = false;
  bool multipath = false;
  std::optional<std::string> next_hop;
  std::optional<std::string> link_local_next_hop;
  std::vector<std::string> resolved_over;
  std::vector<RouteGatewayItem> gateways;
  std::vector<std::uint32_t> colors;
  std::vector<std::uint32_t> color_only_types;
  std::vector<std::uint32_t> barred_colors;
  std::optional<std::uint32_t> steered_color;
  std::optional<std::string> steered_endpoint;
  std::optional<std::string> service_sid;
  std::string forwarding;
  std::optional<std::string> ignored_sid;
  std::optional<RouteBgpItem> bgp;
};

struct RouteItem {
  static RouteItem from_json(const Json& json);

  /// Each of these appends whole lines.
  void write_json(std::string& out) const;
  void write_text(std::string& out) const;

  std::string prefix;
  std::string vrf;
  bool active = false;
  std::string reason;
  std::vector<RoutePathItem> paths;
};

}  // namespace segue::show
