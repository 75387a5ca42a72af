// A TOML file as a plain tree with line numbers. This header hides the TOML library.
#pragma once

#include <tl/expected.hpp>

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace segue::config {

struct Value;
using TomlArray = std::vector<Value>;

struct TomlTable {
  std::vector<Value> members;  ///< Sorted by key.
};

struct Value {
  /// Floats, dates and times, which no key accepts, are held as monostate.
  std::variant<std::monostate, bool, std::int64_t, std::string, TomlArray, TomlTable> content;
  std::string key;  ///< Empty inside an array.
  unsigned line = 1;

  template <typename T>
  const T* as() const {
    return std::get_if<T>(&content);
  }
};

struct Problem {
  unsigned line = 1;
  std::string message;
};

using Problems = std::vector<Problem>;

tl::expected<Value, Problems> parse_document(std::string_view octets);

}  // namespace segue::config
