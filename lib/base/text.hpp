// Conversions between text, numbers and raw bytes.
#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>

#include "lib/base/bytes.hpp"

namespace segue {

/// Makes any octets safe for a terminal, a log line or JSON: printable ASCII stays, a backslash
/// is doubled, and everything else becomes \xNN.
std::string escape(std::string_view octets);

std::string to_hex(ByteView bytes);

/// Returns nullopt if the number of digits is odd, or if any character is not a hex digit.
std::optional<Bytes> from_hex(std::string_view digits);

/// Returns nullopt unless the whole of `text` is a number that fits in T.
template <typename T>
std::optional<T> parse_number(std::string_view text, int base = 10) {
  T value{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, base);
  if (error != std::errc{} || end != text.end()) return std::nullopt;
  return value;
}

}  // namespace segue
