// Helpers that build JSON items and print them as text.
#pragma once

#include <nlohmann/json.hpp>

#include <algorithm>
#include <optional>

#include "lib/base/format.hpp"

namespace segue::show {

using Json = nlohmann::ordered_json;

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

/// Returns a field as text. Null is a dash, and the elements of an array are separated by spaces.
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

/// Returns the output line that describes a dynamic or on-demand path. Empty for any other path.
inline std::string render_intent(const Json& path) {
  std::string out = path.at("on_demand").get<bool>() ? ", on demand" : "";
  for (const auto& field : path.at("dynamic").items()) {
    std::string name = field.key();
    std::ranges::replace(name, '_', '-');
    if (!field.value().empty()) out += fmt::format(", {} {}", name, text(field.value()));
  }
  return out.empty() ? out : "   " + out.substr(1) + "\n";
}

}  // namespace segue::show
