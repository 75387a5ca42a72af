// Small language helpers that are used throughout Segue.
#pragma once

#include <cstddef>
#include <type_traits>

namespace segue {

inline constexpr std::size_t cache_line = 64;

/// Returns the integer value of an enum. Colors, weights and IDs are enums without enumerators, so
/// that the compiler keeps them from being mixed up.
template <typename Enum>
  requires std::is_enum_v<Enum>
constexpr auto raw(Enum value) {
  return static_cast<std::underlying_type_t<Enum>>(value);
}

constexpr std::size_t divide_up(std::size_t value, std::size_t unit) {
  return (value + unit - 1) / unit;
}

constexpr std::size_t round_up(std::size_t value, std::size_t unit) {
  return divide_up(value, unit) * unit;
}

/// Builds a visitor for std::visit from lambdas.
template <typename... Cases>
struct Overloaded : Cases... {
  using Cases::operator()...;
};
template <typename... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

/// A base class that forbids copying and moving, for objects that others hold pointers into.
class Pinned {
 public:
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;

 protected:
  Pinned() = default;
  ~Pinned() = default;
};

}  // namespace segue
