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

/// Reads one table. It notes each problem and carries on, so that one run finds them all, and when
/// it goes out of scope it notes every key that nobody asked for.
///
/// A parser is any function from a Value to a Result, whose error says what was expected.
class Section : Pinned {
 public:
  Section(const Value& table, std::string path, Problems& problems);
  ~Section();

  /// Leaves `out` alone if the key is absent or wrong, and returns whether it was set.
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
    if (!has(key)) complain(key, "this key is missing; add it");
    return optional(key, out, parse);
  }

  /// Reads an array, with `parse` for each element. Without the key, `out` stays as it is.
  template <typename T, typename Parser>
  void list(std::string_view key, std::vector<T>& out, Parser parse) {
    if (has(key)) out.clear();
    for (const Value& element : elements(key, list_shape)) append(element, key, out, parse);
  }

  /// Calls `read` with the Section under `key`, which is empty if the key is absent.
  template <typename Read>
  void table(std::string_view key, Read read) {
    const Value* value = find(key);
    const Value absent{Table{}, {}, table_.line};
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

  /// Reads an array whose elements are each a plain value, for `parse`, or a table, for `read`.
  template <typename T, typename Parser, typename Read>
  void list(std::string_view key, std::vector<T>& out, Parser parse, Read read) {
    if (has(key)) out.clear();
    const auto read_one = [&](Section& inner) { out.push_back(read(inner)); };
    for (const Value& element : elements(key, list_shape)) {
      if (element.as<Table>() != nullptr) {
        enter(element, key, read_one);
      } else {
        append(element, key, out, parse);
      }
    }
  }

  /// Reads text of 1 to `longest` octets, which no complaint quotes.
  std::optional<Bytes> secret(std::string_view key, std::size_t longest);

  /// Complains if the list under `key` has more than `most` entries.
  void limit(std::string_view key, std::size_t count, std::size_t most);

  /// For when a mistake leaves it open which keys belong here.
  void ignore_the_rest() { known_ = keys(); }

  bool has(std::string_view key) const { return lookup(key) != nullptr; }
  std::vector<std::string_view> keys() const;

  /// Notes a problem at the key's line, or at the table's if the key is absent.
  void complain(std::string_view key, std::string_view message);

  /// Unlike a complaint, a notice does not stop the file from loading.
  Notice cannot_work(std::string_view key, std::string_view message) const;
  Notice suggestion(std::string_view key, std::string_view message) const;

  unsigned line_of(std::string_view key) const;
  void complain_at(unsigned line, std::string_view key, std::string_view message);

  /// Whether this section, and those inside it, have been free of problems so far.
  bool is_sound() const { return problems_.size() == problems_before_; }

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
    if (value.as<Table>() == nullptr) return reject(value, key, "a table");
    Section inner(value, path_of(key), problems_);
    read(inner);
  }

  const Value* lookup(std::string_view key) const;
  const Value* find(std::string_view key);
  const Array& elements(std::string_view key, std::string_view expected);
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
