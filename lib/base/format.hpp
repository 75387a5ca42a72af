// Helpers for building messages. This header also lets fmt print every type that has a to_string().
#pragma once

#include <fmt/format.h>

#include <cerrno>
#include <concepts>
#include <string>
#include <string_view>
#include <system_error>

#include "lib/base/result.hpp"

namespace segue {

namespace printing {

/// A fallback that keeps Printable false for types without a to_string() of their own. Any specific
/// overload is a better match, and fmt's generic to_string() is ambiguous with the fallback.
template <typename T>
void to_string(const T&) = delete;

template <typename T>
concept Printable = requires(const T& value) {
  { to_string(value) } -> std::convertible_to<std::string_view>;
};

}  // namespace printing

/// Formats an error message and returns it as a failed Result.
template <typename... Args>
tl::unexpected<std::string> fail(fmt::format_string<Args...> format, Args&&... args) {
  return tl::unexpected(fmt::format(format, std::forward<Args>(args)...));
}

/// A count and its noun, as in "1 packet" and "2 packets". Give `plural` if it is irregular.
template <std::integral Count>
std::string counted(Count count, std::string_view noun, std::string_view plural = {}) {
  if (count == 1) return fmt::format("1 {}", noun);
  return plural.empty() ? fmt::format("{} {}s", count, noun) : fmt::format("{} {}", count, plural);
}

inline std::string error_text(int code = errno) { return std::generic_category().message(code); }

}  // namespace segue

template <segue::printing::Printable T>
struct fmt::formatter<T> : fmt::formatter<std::string_view> {
  auto format(const T& value, fmt::format_context& context) const {
    return fmt::formatter<std::string_view>::format(to_string(value), context);
  }
};
