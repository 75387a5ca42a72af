// Shorthands for writing values in tests and benchmarks. They throw if the text does not parse.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <string>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"
#include "lib/config/config.hpp"
#include "lib/config/reader/load.hpp"

namespace segue::test {

template <typename T>
T must(std::optional<T> value) {
  if (!value) throw std::invalid_argument("a value is missing");
  return std::move(*value);
}

template <typename T>
T must(Result<T> result) {
  if (!result) throw std::runtime_error(result.error());
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

inline IpAddress ip(std::string_view text) { return must(IpAddress::parse(text)); }
inline Sid sid(std::string_view text) { return {ip(text).octets}; }
inline Prefix prefix(std::string_view text) { return must(InterfaceAddress::parse(text)).subnet(); }
inline MacAddress mac(std::string_view text) { return must(MacAddress::parse(text)); }

/// Parses hex digits, ignoring spaces and line ends.
inline Bytes hex(std::string digits) {
  std::erase_if(digits, [](char each) { return each == ' ' || each == '\n'; });
  return must(from_hex(digits));
}

inline config::Config headend_config(std::string_view text) {
  return must(config::from_text(text, "test.toml", config::Role::headend));
}

class TemporaryDirectory : Pinned {
 public:
  explicit TemporaryDirectory(const std::string& parent = std::filesystem::temp_directory_path())
      : path_(parent + "/segue-XXXXXX") {
    if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error(error_text());
  }
  ~TemporaryDirectory() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

}  // namespace segue::test
