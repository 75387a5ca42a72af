// What the topics share.
#pragma once

#include <nlohmann/json.hpp>

#include "control/show/topic.hpp"
#include "lib/base/format.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::show {

/// A cursor over the numbers below `count`.
template <typename Describe>
Cursor count_up(std::size_t count, const Describe& describe) {
  return [=, next = std::size_t{0}](Json& item) mutable {
    if (next == count) return false;
    item = describe(next++);
    return true;
  };
}

/// A cursor over an ordered map. It remembers a key, not an iterator.
template <typename Map, typename Describe>
Cursor walk(const Map& map, const Describe& describe) {
  return [&map, describe, last = std::optional<typename Map::key_type>()](Json& item) mutable {
    const auto entry = last ? map.upper_bound(*last) : map.begin();
    if (entry == map.end()) return false;
    last = entry->first;
    item = describe(entry->first, entry->second);
    return true;
  };
}

template <typename T, typename Convert>
Json or_null(const std::optional<T>& value, Convert convert) {
  return value ? Json(convert(*value)) : Json();
}

template <typename Range>
Json as_strings(const Range& values) {
  Json strings = Json::array();
  for (const auto& value : values) strings.push_back(to_string(value));
  return strings;
}

inline Json with_counter(Json item, const stats::Counter& counter) {
  item["packets"] = counter.packets;
  item["bytes"] = counter.bytes;
  return item;
}

/// A field as text. Null is a dash, and the elements of an array are set apart by spaces.
inline std::string text(const Json& value) {
  if (value.is_null()) return "-";
  if (value.is_string()) return value.get<std::string>();
  if (!value.is_array()) return value.dump();
  std::string joined;
  for (const Json& element : value) joined += (joined.empty() ? "" : " ") + text(element);
  return joined;
}

/// Fills a format with the named fields of an item.
template <typename... Names>
std::string fill(std::string_view format, const Json& item, Names... names) {
  return fmt::format(fmt::runtime(format), text(item.at(names))...);
}

/// Like fill(), but empty if the field is null or empty.
inline std::string fill_if(std::string_view format, const Json& item, const char* name) {
  const Json& value = item.at(name);
  return value.is_null() || text(value).empty() ? "" : fill(format, item, name);
}

/// A line on how a path comes about, if it is dynamic or made on demand.
inline std::string render_intent(const Json& path) {
  std::string out = path.at("on_demand").get<bool>() ? ", on demand" : "";
  for (const auto& field : path.at("dynamic").items()) {
    std::string name = field.key();
    std::ranges::replace(name, '_', '-');
    if (!field.value().empty()) out += fmt::format(", {} {}", name, text(field.value()));
  }
  return out.empty() ? out : "   " + out.substr(1) + "\n";
}

/// Names the item's VRF, unless it is the default one.
inline std::string in_vrf(const Json& item) {
  return item.at("vrf") == "default" ? "" : fill_if(" in VRF {}", item, "vrf");
}

}  // namespace segue::show
