#include "control/api/show/route_item.hpp"

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

namespace segue::test {
namespace {

/// The first path has every field set, and the second has none that is optional.
const char* const route_with_every_field = R"({
  "prefix": "10.0.0.0/8", "vrf": "red", "active": false, "reason": "a \"reason\" \\ \u00e9",
  "paths": [
    {"protocol": "bgp", "best": false, "multipath": true, "next_hop": "2001:db8::1",
     "link_local_next_hop": "fe80::1%core", "resolved_over": ["2001:db8::/48", "2001::/16"],
     "gateways": [{"address": "fe80::2", "interface": "core", "weight": 2}],
     "colors": [9, 8], "color_only_types": [0, 1], "barred_colors": [7], "steered_color": 9,
     "steered_endpoint": "::", "service_sid": "fc00::4", "forwarding": "a policy",
     "ignored_sid": "fc00::5",
     "bgp": {"peer": "192.0.2.2", "local_pref": 4294967295, "as_path": "1 {2 3}", "origin": "igp",
             "med": 5, "stale": true, "least_preferred": false, "metric": 0,
             "treatment": "steered", "dropped_classes": 3, "path_id": 6, "rd": "65000:1"}},
    {"protocol": "local", "best": true, "multipath": false, "next_hop": null,
     "link_local_next_hop": null, "resolved_over": [], "gateways": [], "colors": [],
     "color_only_types": [], "barred_colors": [], "steered_color": null, "steered_endpoint": null,
     "service_sid": null, "forwarding": "the host", "ignored_sid": null, "bgp": null}]})";

TEST(RouteItem, WritesTheSameJsonAsTheLibrary) {
  const show::Json json = show::Json::parse(route_with_every_field);
  std::string written;
  show::RouteItem::from_json(json).write_json(written);
  EXPECT_EQ(written, json.dump(-1, ' ', true) + "\n");
}

TEST(RouteItem, RendersEveryField) {
  EXPECT_EQ(show::route_topic.render(show::Json::parse(route_with_every_field)),
            "10.0.0.0/8 in VRF red: inactive: a \"reason\" \\ \u00e9\n"
            "  = bgp via 2001:db8::1 (fe80::1%core) via fe80::2 on core color 9 8 (color 7 may not "
            "steer) SID fc00::4 (SID fc00::5 is not trusted) -> a policy\n"
            "      resolved over 2001:db8::/48 2001::/16\n"
            "      from 192.0.2.2, local preference 4294967295, AS path [1 {2 3}], origin igp, MED "
            "5, metric 0, drops 3 of 8 classes, RD 65000:1, path id 6, stale\n"
            "  * local -> the host\n");
}

}  // namespace
}  // namespace segue::test
