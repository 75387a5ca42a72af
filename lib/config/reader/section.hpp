// Typed access to the keys of a TOML table, with error reporting.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lib/base/bytes.hpp"
#include "lib/base/result.hpp"
#include "lib/base/utility.hpp"
#include "lib/config/config.hpp"
#include "lib/config/reader/document.hpp"

namespace segue::config {

/// Reads one TOML table. It records each problem and continues, so that one run finds them all. The
/// destructor reports every key that was never read as unknown.
///
/// A parser is any function from a Value to a Result, whose error says what was expected.
class Section : Pinned {
 public:
  Section(const Value& table, std::string path, Problems& problems);
  ~Section();

  /// Parses `key` into `out` and returns true. If the key is absent or invalid, leaves `out`
  /// unchanged and returns false.
  template <typename T, typename Parser>
  bool optional(std::string_view key, T& out, Parser parse) {
    const Value* value = find(key);
    if (value == nullptr) return false;
    auto parsed = parse(*value);
    if (!parsed) {
      reject(*value, key, parsed.error());
      return false;
    }
    out = std::move(*parsed);
    return true;
  }

  template <typename T, typename Parser>
  bool required(std::string_view key, T& out, Parser parse) {
    if (!has(key)) add_error(key, "this key is missing; add it");
    return optional(key, out, parse);
  }

  /// Reads an array, calling `parse` on each element. Leaves `out` unchanged if the key is absent.
  template <typename T, typename Parser>
  void list(std::string_view key, std::vector<T>& out, Parser parse) {
    if (has(key)) out.clear();
    for (const Value& element : elements(key, list_shape)) append(element, key, out, parse);
  }

  /// Calls `read` with the Section under `key`, which is empty if the key is absent.
  template <typename Read>
  void table(std::string_view key, Read read) {
    const Value* value = find(key);
    const Value absent{TomlTable{}, {}, table_.line};
    enter(value != nullptr ? *value : absent, key, read);
  }

  /// Calls `read` with each Section of the array of tables under `key`.
  template <typename Read>
  void tables(std::string_view key, Read read) {
    for (const Value& element :
         elements(key, "a list of tables, such as [[" + path_of(key) + "]]")) {
      enter(element, key, read);
    }
  }

  /// Reads an array of plain values and tables, calling `parse` on a value and `read` on a table.
  template <typename T, typename Parser, typename Read>
  void list(std::string_view key, std::vector<T>& out, Parser parse, Read read) {
    if (has(key)) out.clear();
    const auto read_one = [&](Section& inner) { out.push_back(read(inner)); };
    for (const Value& element : elements(key, list_shape)) {
      if (element.as<TomlTable>() != nullptr) {
        enter(element, key, read_one);
      } else {
        append(element, key, out, parse);
      }
    }
  }

  /// Reads a string of 1 to `longest` octets. Error messages never quote the string.
  std::optional<Bytes> secret(std::string_view key, std::size_t longest);

  /// Reports an error if `count`, the length of the list under `key`, exceeds `most`.
  void limit(std::string_view key, std::size_t count, std::size_t most);

  /// Suppresses unknown-key errors. Use it when an earlier error leaves it unclear which keys
  /// apply.
  void ignore_unknown_keys() { known_ = keys(); }

  bool has(std::string_view key) const { return lookup(key) != nullptr; }
  std::vector<std::string_view> keys() const;

  /// Records an error at the key's line, or at the table's line if the key is absent.
  void add_error(std::string_view key, std::string_view message);

  /// These functions build a notice. Unlike an error, a notice does not stop the file from loading.
  Notice cannot_work(std::string_view key, std::string_view message) const;
  Notice suggestion(std::string_view key, std::string_view message) const;

  unsigned line_of(std::string_view key) const;
  void add_error_at(unsigned line, std::string_view key, std::string_view message);

  /// Whether this section, and those inside it, have been free of problems so far.
  bool is_valid() const { return problems_.size() == problems_before_; }

 private:
  static constexpr std::string_view list_shape = "a list in [brackets]";

  template <typename T, typename Parser>
  void append(const Value& element, std::string_view key, std::vector<T>& out, Parser& parse) {
    if (auto parsed = parse(element)) {
      out.push_back(std::move(*parsed));
    } else {
      reject(element, key, parsed.error());
    }
  }

  template <typename Read>
  void enter(const Value& value, std::string_view key, Read& read) {
    if (value.as<TomlTable>() == nullptr) return reject(value, key, "a table");
    Section inner(value, path_of(key), problems_);
    read(inner);
  }

  const Value* lookup(std::string_view key) const;
  const Value* find(std::string_view key);
  const TomlArray& elements(std::string_view key, std::string_view expected);
  void reject(const Value& value, std::string_view key, std::string_view expected);
  std::string path_of(std::string_view key) const;
  std::string advice(std::string_view unknown) const;

  const Value& table_;
  const std::vector<Value>& members_;
  std::string path_;
  Problems& problems_;
  std::size_t problems_before_;
  std::vector<std::string_view> known_;
};

}  // namespace segue::config
