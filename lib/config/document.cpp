#include "lib/config/document.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <optional>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::config {
namespace {

constexpr std::size_t max_key_parts = 64;

Value convert(const toml::node& node) {
  Value value{{}, {}, std::max(node.source().begin.line, 1U)};
  if (const auto* flag = node.as_boolean()) {
    value.content = flag->get();
  } else if (const auto* integer = node.as_integer()) {
    value.content = integer->get();
  } else if (const auto* text = node.as_string()) {
    value.content = text->get();
  } else if (const auto* array = node.as_array()) {
    Array& elements = value.content.emplace<Array>();
    for (const toml::node& element : *array) elements.push_back(convert(element));
  } else if (const auto* table = node.as_table()) {
    auto& members = value.content.emplace<Table>().members;
    for (const auto& [key, member] : *table) members.emplace_back(convert(member)).key = key.str();
  }
  return value;
}

/// toml++ limits nested values, but not dotted keys, whose tables it then visits by recursion.
/// A key lies between two commas or line ends, unless those are quoted.
std::optional<Problem> find_deep_key(std::string_view text) {
  unsigned line = 1;
  std::size_t dots = 0;
  char quote = 0;
  bool escaped = false;
  for (const char each : text) {
    if (each == '\n') {
      ++line;
      dots = 0;
      quote = 0;
    } else if (quote != 0) {
      if (each == quote && !escaped) quote = 0;
    } else if (each == '"' || each == '\'' || each == '#') {
      quote = each == '#' ? '\n' : each;
    } else if (each == ',') {
      dots = 0;
    } else if (each == '.' && ++dots == max_key_parts) {
      return Problem{line, fmt::format("a key has more than {} parts", max_key_parts)};
    }
    escaped = quote == '"' && each == '\\' && !escaped;
  }
  return std::nullopt;
}

std::string excerpt(std::string_view text, unsigned line) {
  for (; line > 1 && text.find('\n') != std::string_view::npos; --line) {
    text.remove_prefix(text.find('\n') + 1);
  }
  return escape(text.substr(0, std::min<std::size_t>(text.find_first_of("\r\n"), 60)));
}

}  // namespace

tl::expected<Value, Problem> parse_document(std::string_view text) {
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff")) {
    return tl::unexpected(Problem{1, "the file is UTF-16; save it as UTF-8"});
  }
  if (auto problem = find_deep_key(text)) return tl::unexpected(std::move(*problem));
  try {
    return convert(toml::parse(text));
  } catch (const toml::parse_error& error) {
    const unsigned line = std::max(error.source().begin.line, 1U);
    // Where a secret begins and ends is just what cannot be told of such a file.
    if (text.find("password") != std::string_view::npos) {
      return tl::unexpected(Problem{
          line, fmt::format(
                    "not valid TOML at column {}; it is not quoted, since the file has a password",
                    error.source().begin.column)});
    }
    return tl::unexpected(
        Problem{line, fmt::format("not valid TOML at `{}`: {}", excerpt(text, line),
                                  escape(error.description()))});
  }
}

}  // namespace segue::config
