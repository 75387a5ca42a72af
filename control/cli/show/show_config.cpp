// `segue show config`. It reads the supervisor's copy of the file instead of asking a daemon, so
// that a large configuration does not stall the daemon.

#include <nlohmann/json.hpp>

#include "control/cli/common/commands.hpp"
#include "control/cli/common/instance.hpp"
#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/document.hpp"
#include "lib/config/reader/load.hpp"

namespace segue::cli {
namespace {

using segue::show::Json;

/// Returns the part of `value` under the dotted `key`, with passwords hidden, or null if nothing is
/// set there.
Json part_of(const config::Value& value, std::string_view key) {
  if (const auto* table = value.as<config::TomlTable>()) {
    const std::string_view first = key.substr(0, key.find('.'));
    Json object = key.empty() ? Json::object() : Json();
    for (const config::Value& member : table->members) {
      if (!key.empty() && member.key != first) continue;
      Json part = part_of(member, key.substr(std::min(first.size() + 1, key.size())));
      if (!part.is_null())
        object[escape(member.key)] =
            member.key.ends_with("password") ? "(hidden)" : std::move(part);
    }
    return object;
  }
  if (const auto* array = value.as<config::TomlArray>()) {
    Json elements = Json::array();
    for (const config::Value& element : *array) elements.push_back(part_of(element, key));
    const bool has_any = std::any_of(elements.begin(), elements.end(),
                                     [](const Json& each) { return !each.is_null(); });
    return key.empty() || has_any ? elements : Json();
  }
  if (!key.empty()) return {};
  if (const auto* text = value.as<std::string>()) return escape(*text);
  return value.as<bool>() != nullptr ? Json(*value.as<bool>())
                                     : Json(std::get<std::int64_t>(value.content));
}

void print_settings(const Json& value, const std::string& path) {
  const auto is_plain = [](const Json& each) { return each.is_primitive() && !each.is_null(); };
  if (value.is_null()) return;
  if (value.is_object() && !value.empty()) {
    for (const auto& member : value.items())
      print_settings(member.value(), path + (path.empty() ? "" : ".") + member.key());
  } else if (value.is_array() && !std::all_of(value.begin(), value.end(), is_plain)) {
    for (std::size_t i = 0; i < value.size(); ++i)
      print_settings(value[i], fmt::format("{}[{}]", path, i));
  } else {
    fmt::print("{} = {}\n", path, value.dump());
  }
}

}  // namespace

Result<> show_config(const RunDir& run_dir, const std::string& key, Format format) {
  if (!run_dir.is_running("segue")) return no_answer(run_dir, "`segue run` is not running there");
  const auto text = config::read_text(run_dir.configuration());
  if (!text) return tl::unexpected(text.error());
  const auto document = config::parse_document(*text);
  if (!document) return fail("segue: {} is damaged", run_dir.configuration());
  const Json part = part_of(*document, key);
  if (format == Format::json) {
    fmt::print("{}\n", part.is_null() ? "{}" : part.dump());
  } else if (part.is_null()) {
    fmt::print("Nothing is set under {}.\n", escape(key));
  } else {
    print_settings(part, "");
  }
  return {};
}

}  // namespace segue::cli
