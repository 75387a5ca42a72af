// A topic is one subject of `segue show`, such as policy or route. Each topic has two functions:
// segue-control calls `open` to build JSON items from its state, and the CLI calls `render` to
// print those items as text. The text therefore shows nothing that the JSON lacks.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "lib/config/config.hpp"
#include "lib/trace/trace_record.hpp"

namespace segue::bgp {
class Speaker;
}

namespace segue::control {
class Headend;
class InstallLatency;
}  // namespace segue::control

namespace segue::show {

using Json = nlohmann::ordered_json;

/// The state of segue-control that topics read.
struct Source {
  const config::Config& config;
  const control::Headend& headend;
  const bgp::Speaker& speaker;
  const control::InstallLatency& latency;
};

/// Selects the items of a request. A field that is not set matches every item.
struct Filter {
  bool shows(const config::Vrf& other) const { return vrf.value_or(other.name) == other.name; }
  bool shows(const PolicyKey& key) const {
    return color.value_or(key.color) == key.color &&
           endpoint.value_or(key.endpoint) == key.endpoint;
  }

  std::optional<Color> color;
  std::optional<IpAddress> endpoint;
  std::optional<Prefix> within;
  std::optional<std::string> vrf;
  std::optional<std::string> name;
  std::shared_ptr<const trace::TraceRecord> trace_record;
};

/// Sets `item` to the next item and returns true, or returns false at the end. For an entry that
/// the filter hides, the cursor leaves `item` null instead of searching on, so that each call is
/// short. The state may change between calls.
using Cursor = std::function<bool(Json& item)>;

enum class Encoding : std::uint8_t { json, text };

/// Appends the lines of the next few items, and returns false at the end. The state may change
/// between calls.
using Listing = std::function<bool(std::string& out)>;

struct Topic {
  enum class Shape : std::uint8_t { list, single };

  std::string_view name;
  std::string_view help;
  Shape shape;
  Cursor (*open)(const Source& source, const Filter& filter);
  std::string (*render)(const Json& item);
  /// A topic with millions of items has this in place of `open`. segue-control then writes the
  /// text too, since parsing the JSON would take the CLI several times as long.
  Listing (*list)(const Source& source, const Filter& filter, Encoding encoding) = nullptr;
};

extern const Topic policy_topic;
extern const Topic route_topic;
extern const Topic peer_topic;
extern const Topic port_topic;
extern const Topic interface_topic;
extern const Topic neighbor_topic;
extern const Topic sid_topic;
extern const Topic liveness_topic;
extern const Topic rule_topic;
extern const Topic topology_topic;
extern const Topic traffic_topic;
extern const Topic counters_topic;

/// Describes the filter's trace record, for `segue explain` and `segue trace`. It is not a
/// subcommand of `show`, so it is not in `topics`.
extern const Topic trace_record_topic;

inline constexpr std::array topics{&policy_topic,   &route_topic,     &peer_topic,
                                   &port_topic,     &interface_topic, &neighbor_topic,
                                   &sid_topic,      &liveness_topic,  &rule_topic,
                                   &topology_topic, &traffic_topic,   &counters_topic};

}  // namespace segue::show
