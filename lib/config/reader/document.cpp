#include "lib/config/reader/document.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <optional>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/config/reader/encoding.hpp"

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
    TomlArray& elements = value.content.emplace<TomlArray>();
    for (const toml::node& element : *array) elements.push_back(convert(element));
  } else if (const auto* table = node.as_table()) {
    auto& members = value.content.emplace<TomlTable>().members;
    for (const auto& [key, member] : *table) members.emplace_back(convert(member)).key = key.str();
  }
  return value;
}

/// Finds a dotted key with too many parts. toml++ limits the nesting of values but not of dotted
/// keys, and then walks the resulting tables recursively. This scan counts unquoted dots between
/// commas or line ends.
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

/// The error quotes the offending line only if the file contains no password.
tl::expected<Value, Problem> parse_toml(std::string_view text, bool has_secrets) {
  try {
    return convert(toml::parse(text));
  } catch (const toml::parse_error& error) {
    const unsigned line = std::max(error.source().begin.line, 1U);
    // In a file that does not parse, there is no telling where a secret begins and ends.
    if (has_secrets) {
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

void blank_out(std::string& text, unsigned line) {
  std::size_t start = 0;
  for (; line > 1 && text.find('\n', start) != std::string::npos; --line)
    start = text.find('\n', start) + 1;
  text.erase(start, text.find('\n', start) - start);
}

/// toml++ stops at the first syntax error, so blank that line and parse again to find the next. If
/// the file never becomes valid, the later errors may be side effects, so return only the first.
Problems find_all_syntax_errors(std::string text, const Problem& first, bool has_secrets) {
  constexpr std::size_t max_tries = 20;
  constexpr std::size_t max_bytes_to_parse = std::size_t{4} << 20;
  Problems found{first};
  while (found.size() <= max_tries && found.size() * text.size() <= max_bytes_to_parse) {
    blank_out(text, found.back().line);
    const auto parsed = parse_toml(text, has_secrets);
    if (parsed) return found;
    if (parsed.error().line <= found.back().line) break;
    found.push_back(parsed.error());
  }
  return {first};
}

}  // namespace

tl::expected<Value, Problems> parse_document(std::string_view octets) {
  const auto text = as_utf8(octets);
  if (!text) return tl::unexpected(Problems{text.error()});
  if (auto problem = find_deep_key(*text)) return tl::unexpected(Problems{std::move(*problem)});
  const bool has_secrets = text->find("password") != std::string::npos;
  return parse_toml(*text, has_secrets).map_error([&](const Problem& first) {
    return find_all_syntax_errors(*text, first, has_secrets);
  });
}

}  // namespace segue::config
