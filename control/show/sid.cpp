#include "control/headend.hpp"
#include "control/show/forwarding.hpp"
#include "control/show/items.hpp"

namespace segue::show {
namespace {

Json describe(const Source& source, const config::LocalSidEntry& entry) {
  // Nothing outranks a local SID, and it always resolves.
  const control::Steering& steering = *source.headend.routes().find({entry.prefix})->best->steering;
  const auto* link = source.headend.dataplane();
  Json item{{"sid", to_string(entry.prefix)},
            {"behavior", to_string(entry.sid.behavior)},
            {"flavors", Json::array()},
            {"forwarding", forwarding(source, steering)}};
  for (std::uint8_t i = 0; i < flavor_names.size(); ++i) {
    if (entry.sid.has(Flavor{i})) item["flavors"].push_back(flavor_names[i]);
  }
  return with_counter(std::move(item), link != nullptr
                                           ? link->installer().read_local_sid(steering.id)
                                           : stats::Counter{});
}

Cursor open(const Source& source, const Filter& /*filter*/) {
  return count_up(source.config.srv6.sids.size(),
                  [source](std::size_t i) { return describe(source, source.config.srv6.sids[i]); });
}

std::string render(const Json& sid) {
  return fill("SID {}: {}", sid, "sid", "behavior") + fill_if(" ({})", sid, "flavors") +
         fill(" -> {}\n  {} packets, {} bytes\n", sid, "forwarding", "packets", "bytes");
}

}  // namespace

const Topic sid_topic{"sid", "Local SIDs and their counters", Topic::Shape::list, open, render};

}  // namespace segue::show
