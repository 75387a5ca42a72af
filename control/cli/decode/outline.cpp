#include "control/cli/decode/outline.hpp"

#include "control/base/json.hpp"

namespace segue::decoder {
namespace {

using show::Json;

constexpr std::size_t line_length = 100;

bool is_blank(const Json& value) { return value.empty() || value == false || value == ""; }
bool has_objects(const Json& value) {
  return value.is_object() || (value.is_array() && value.front().is_object());
}

std::string with_spaces(std::string key) {
  std::ranges::replace(key, '_', ' ');
  return key;
}

/// Formats the fields that contain no objects, with as many on a line as fit.
std::string plain_fields(const Json& object, const std::string& margin) {
  std::vector<std::string> lines;
  for (const auto& field : object.items()) {
    const Json& value = field.value();
    if (is_blank(value) || has_objects(value)) continue;
    const std::string words =
        with_spaces(field.key()) + (value.is_boolean() ? "" : " " + show::text(value));
    if (!lines.empty() && lines.back().size() + words.size() + 2 <= line_length) {
      lines.back() += ", " + words;
    } else {
      lines.push_back(margin + words);
    }
  }
  return lines.empty() ? "" : fmt::format("{}\n", fmt::join(lines, "\n"));
}

}  // namespace

std::string outline(const Json& object, std::size_t indent) {
  const std::string margin(indent, ' ');
  std::string out = plain_fields(object, margin);
  for (const auto& field : object.items()) {
    const Json& value = field.value();
    if (is_blank(value) || !has_objects(value)) continue;
    std::string inside = value.is_object() ? outline(value, indent + 2) : "";
    for (std::size_t i = 0; value.is_array() && i < value.size(); ++i) {
      std::string element = outline(value[i], indent + 4);
      if (!element.empty()) element[indent + 2] = '-';
      inside += element;
    }
    if (!inside.empty()) out += fmt::format("{}{}:\n{}", margin, with_spaces(field.key()), inside);
  }
  return out;
}

}  // namespace segue::decoder
