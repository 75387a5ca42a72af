// Lets fmt print every Segue type that has a to_string().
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

/// Loses to any overload for a particular type, and ties with fmt's own catch-all.
template <typename T>
void to_string(const T&) = delete;

template <typename T>
concept Printable = requires(const T& value) {
  { to_string(value) } -> std::convertible_to<std::string_view>;
};

}  // namespace printing

/// The failed Result that says so.
template <typename... Args>
tl::unexpected<std::string> fail(fmt::format_string<Args...> format, Args&&... args) {
  return tl::unexpected(fmt::format(format, std::forward<Args>(args)...));
}

inline std::string error_text(int code = errno) { return std::generic_category().message(code); }

}  // namespace segue

template <segue::printing::Printable T>
struct fmt::formatter<T> : fmt::formatter<std::string_view> {
  auto format(const T& value, fmt::format_context& context) const {
    return fmt::formatter<std::string_view>::format(to_string(value), context);
  }
};
