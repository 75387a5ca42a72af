// The means to write a table with one row for each field of a configuration struct. A table that
// lacks a row does not compile, so nobody can add a key without saying what a reload does with it.
#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace segue::control::reload {

/// The changed keys that need a restart.
using Keys = std::vector<std::string>;

namespace detail {

struct AnyValue {
  template <typename T>
  operator T() const;
};

template <typename Section, std::size_t... Index>
constexpr bool takes_initializers(std::index_sequence<Index...> /*indexes*/) {
  return requires { Section{(void(Index), AnyValue{})...}; };
}

}  // namespace detail

/// Whether the aggregate has exactly that many fields.
template <typename Section, std::size_t Count>
inline constexpr bool has_field_count =
    detail::takes_initializers<Section>(std::make_index_sequence<Count>()) &&
    !detail::takes_initializers<Section>(std::make_index_sequence<Count + 1>());

/// The running and the wanted values of a section. Each span has one element, or for an array of
/// tables all its elements.
template <typename Section>
struct Versions {
  static Versions of(const Section& running, const Section& wanted, Keys& keys) {
    return {{&running, 1}, {&wanted, 1}, keys};
  }
  /// Arrays that differ in length are not compared field by field.
  static Versions of(const std::vector<Section>& running, const std::vector<Section>& wanted,
                     Keys& keys) {
    return running.size() == wanted.size() ? Versions{running, wanted, keys}
                                           : Versions{{}, {}, keys};
  }

  /// Applies the rows, which come from the functions below, in their order.
  template <typename... Rows>
  void table(const Rows&... rows) const {
    static_assert(has_field_count<Section, sizeof...(Rows)>,
                  "Each field of a configuration struct needs one row in restart_keys.cpp.");
    (rows(*this), ...);
  }

  std::span<const Section> running;
  std::span<const Section> wanted;
  Keys& keys;
};

/// A field that a reload cannot change.
template <typename Section, typename Field>
auto needs_restart(std::string_view key, Field Section::* field) {
  return [=](const Versions<Section>& values) {
    if (!std::ranges::equal(values.running, values.wanted, {}, field, field))
      values.keys.emplace_back(key);
  };
}

/// A field whose change the reconfigure() of these classes applies.
template <typename... Classes, typename Section, typename Field>
  requires(sizeof...(Classes) > 0 && (requires { &Classes::reconfigure; } && ...))
auto applied_by(Field Section::* /*field*/) {
  return [](const Versions<Section>&) {};
}

/// A field of which the running headend keeps no copy. It is read each time that it is needed, or
/// only while the file is being read.
template <typename Section, typename Field>
auto read_on_use(Field Section::* /*field*/) {
  return [](const Versions<Section>&) {};
}

/// A field that is a section, or an array of them, with a table of its own.
template <typename Section, typename Field, typename Inner>
auto section(Field Section::* field, void (*table)(const Versions<Inner>&)) {
  return [=](const Versions<Section>& values) {
    for (std::size_t i = 0; i < values.running.size(); ++i)
      table(Versions<Inner>::of(values.running[i].*field, values.wanted[i].*field, values.keys));
  };
}

/// A field with a rule of its own: `check` is called with both sections, and adds to the keys.
template <typename Section, typename Field>
auto checked_by(Field Section::* /*field*/, void (*check)(const Section&, const Section&, Keys&)) {
  return [=](const Versions<Section>& values) {
    for (std::size_t i = 0; i < values.running.size(); ++i)
      check(values.running[i], values.wanted[i], values.keys);
  };
}

}  // namespace segue::control::reload
