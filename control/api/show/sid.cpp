#include <algorithm>

#include "control/api/show/forwarding.hpp"
#include "control/api/show/items.hpp"
#include "control/headend.hpp"

namespace segue::show {
namespace {

Json describe(const Source& source, const Prefix& prefix, control::Protocol protocol,
              std::string_view origin) {
  const auto* routes = source.headend.routes().find({prefix});
  if (routes == nullptr) return {};
  const auto route = std::ranges::find(routes->routes, protocol, &control::Route::protocol);
  if (route == routes->routes.end()) return {};
  const control::ResolvedNextHop& next_hop = *(*route)->next_hop;
  const control::OwnSid& entry = *next_hop.key.own_sid();
  const auto* link = source.headend.dataplane();
  Json item{{"sid", to_string(entry.prefix)},
            {"behavior", to_string(entry.sid.behavior)},
            {"flavors", Json::array()},
            {"origin", origin},
            {"forwarding", forwarding(source, next_hop)}};
  for (std::size_t i = 0; i < flavor_names.size(); ++i) {
    if (entry.sid.has(static_cast<Flavor>(i))) item["flavors"].push_back(flavor_names[i]);
  }
  return with_counter(std::move(item),
                      link != nullptr ? link->installer().counters().read_local_sid(next_hop.id)
                                      : stats::Counter{});
}

Cursor open_sid(const Source& source, const Filter& /*filter*/) {
  const auto& configured = source.config.srv6.sids;
  const Cursor local_sids = index_cursor(configured.size(), [source, &configured](std::size_t i) {
    // A reload may have shortened the list since the cursor was opened.
    if (i >= configured.size()) return Json();
    return describe(source, configured[i].prefix, control::Protocol::local_sid, "configuration");
  });
  const Cursor binding_sids = map_cursor(
      source.headend.policies().bindings().all(),
      [source](const Sid& sid, const control::Binding& binding) {
        return describe(source, Prefix::host(sid.address()), control::Protocol::binding_sid,
                        binding.is_dynamic ? "dynamic" : "specified");
      });
  return [=](Json& item) { return local_sids(item) || binding_sids(item); };
}

std::string render_sid(const Json& sid) {
  return fill("SID {}: {}", sid, "sid", "behavior") + fill_if(" ({})", sid, "flavors") +
         fill(" -> {}\n  ", sid, "forwarding") + packets_and_bytes(sid) + "\n";
}

}  // namespace

const Topic sid_topic{"sid", "Local SIDs, binding SIDs and their counters", Topic::Shape::list,
                      open_sid, render_sid};

}  // namespace segue::show
