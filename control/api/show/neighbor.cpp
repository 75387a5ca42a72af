#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

Cursor open_neighbor(const Source& source, const Filter& filter) {
  return map_cursor(
      source.headend.underlay().neighbors(),
      [&config = source.config, filter](const control::VrfAddress& where, const auto& links) {
        const config::Vrf& vrf = config.vrfs[raw(where.vrf)];
        if (!filter.shows(vrf)) return Json();
        Json item{{"address", to_string(where.address)}, {"vrf", vrf.name}};
        for (const auto& [adjacency, is_static] : links) {
          item["links"].push_back(
              {{"interface", escape(config.interfaces[raw(adjacency.interface)].name)},
               {"mac", to_string(adjacency.mac)},
               {"origin", is_static ? "static" : "kernel"}});
        }
        return item;
      });
}

std::string render_neighbor(const Json& neighbor) {
  std::string out;
  for (const Json& link : neighbor.at("links")) {
    out += text(neighbor.at("address")) + in_vrf(neighbor) +
           fill(": {} on {}, {}\n", link, "mac", "interface", "origin");
  }
  return out;
}

}  // namespace

const Topic neighbor_topic{"neighbor", "Neighbors, static and learned", Topic::Shape::list,
                           open_neighbor, render_neighbor};

}  // namespace segue::show
