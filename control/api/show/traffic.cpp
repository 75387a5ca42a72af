#include "control/api/show/items.hpp"
#include "control/headend.hpp"
#include "lib/base/text.hpp"

namespace segue::show {
namespace {

Json describe_traffic(const Source& source, const PolicyKey& key, const control::Policy& policy) {
  const auto* link = source.headend.dataplane();
  if (link == nullptr || policy.candidates.empty()) return {};
  const control::PolicyStatus status = link->installer().status(key);
  if (status.total.packets == 0) return {};
  const control::Candidate& leading =
      policy.active() != nullptr ? *policy.active() : policy.candidates.front();
  Json item = with_counter({{"color", raw(key.color)},
                            {"endpoint", to_string(key.endpoint)},
                            {"name", escape(leading.path->policy_name)}},
                           status.total);
  item["classes"] = Json::array();
  for (std::size_t i = 0; i < status.classes.size(); ++i) {
    if (status.classes[i].packets != 0)
      item["classes"].push_back(with_counter({{"class", i}}, status.classes[i]));
  }
  return item;
}

Cursor open_traffic(const Source& source, const Filter& filter) {
  return map_cursor(source.headend.policies().all(),
                    [source, filter](const PolicyKey& key, const control::Policy& policy) {
                      return filter.shows(key) ? describe_traffic(source, key, policy) : Json();
                    });
}

std::string render_traffic(const Json& item) {
  std::string out = fill("Policy color {} endpoint {}", item, "color", "endpoint") +
                    fill_if(" \"{}\"", item, "name") + ": " + packets_and_bytes(item) + "\n";
  for (const Json& each : item.at("classes"))
    out += fill("  class {}: ", each, "class") + packets_and_bytes(each) + "\n";
  return out;
}

}  // namespace

const Topic traffic_topic{"traffic", "The counters of the policies that have carried packets",
                          Topic::Shape::list, open_traffic, render_traffic};

}  // namespace segue::show
