#include "lib/config/reader/section.hpp"

#include <algorithm>
#include <numeric>

#include "lib/base/format.hpp"
#include "lib/base/text.hpp"

namespace segue::config {
namespace {

constexpr std::size_t longest_quote = 60;

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t replace = diagonal + (letter == b[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replace, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

std::string describe(const Value& value) {
  return std::visit(Overloaded{[](std::monostate) { return std::string("a float, date or time"); },
                               [](const std::string& text) {
                                 return '"' + escape(text.substr(0, longest_quote)) + '"';
                               },
                               [](const TomlArray&) { return std::string("a list"); },
                               [](const TomlTable&) { return std::string("a table"); },
                               [](auto scalar) { return fmt::to_string(scalar); }},
                    value.content);
}

}  // namespace

Section::Section(const Value& table, std::string path, Problems& problems)
    : table_(table),
      members_(std::get<TomlTable>(table.content).members),
      path_(std::move(path)),
      problems_(problems),
      problems_before_(problems.size()) {}

Section::~Section() {
  std::ranges::sort(known_);
  for (const Value& member : members_) {
    if (!std::ranges::binary_search(known_, std::string_view(member.key))) {
      add_error(member.key, "unknown key; " + advice(member.key));
    }
  }
}

std::vector<std::string_view> Section::keys() const {
  std::vector<std::string_view> keys;
  keys.reserve(members_.size());
  for (const Value& member : members_) keys.emplace_back(member.key);
  return keys;
}

unsigned Section::line_of(std::string_view key) const {
  const Value* value = lookup(key);
  return (value != nullptr ? *value : table_).line;
}

void Section::add_error(std::string_view key, std::string_view message) {
  add_error_at(line_of(key), key, message);
}

void Section::add_error_at(unsigned line, std::string_view key, std::string_view message) {
  problems_.push_back({line, fmt::format("{}: {}", path_of(key), message)});
}

Notice Section::cannot_work(std::string_view key, std::string_view message) const {
  return {Notice::Kind::cannot_work, line_of(key), fmt::format("{}: {}", path_of(key), message)};
}

Notice Section::suggestion(std::string_view key, std::string_view message) const {
  return {Notice::Kind::suggestion, line_of(key),
          fmt::format("suggestion: {}: {}", path_of(key), message)};
}

std::optional<Bytes> Section::secret(std::string_view key, std::size_t longest) {
  const Value* value = find(key);
  if (value == nullptr) return std::nullopt;
  const auto* text = value->as<std::string>();
  if (text != nullptr && !text->empty() && text->size() <= longest)
    return Bytes(text->begin(), text->end());
  add_error(key, fmt::format("expected text of 1 to {} octets, in quotes", longest));
  return std::nullopt;
}

void Section::limit(std::string_view key, std::size_t count, std::size_t most) {
  if (count > most) add_error(key, fmt::format("{} entries are over the limit of {}", count, most));
}

const Value* Section::lookup(std::string_view key) const {
  const auto member = std::ranges::lower_bound(members_, key, std::less{}, &Value::key);
  return member != members_.end() && member->key == key ? &*member : nullptr;
}

const Value* Section::find(std::string_view key) {
  known_.push_back(key);
  return lookup(key);
}

const TomlArray& Section::elements(std::string_view key, std::string_view expected) {
  static const TomlArray none;
  const Value* value = find(key);
  if (value == nullptr) return none;
  if (const auto* array = value->as<TomlArray>()) return *array;
  reject(*value, key, expected);
  return none;
}

void Section::reject(const Value& value, std::string_view key, std::string_view expected) {
  problems_.push_back({value.line, fmt::format("{}: found {}; expected {}", path_of(key),
                                               describe(value), expected)});
}

std::string Section::path_of(std::string_view key) const {
  return path_ + (path_.empty() || key.empty() ? "" : ".") + escape(key.substr(0, longest_quote));
}

std::string Section::advice(std::string_view unknown) const {
  const auto distance = [&](std::string_view known) {
    return edit_distance(unknown.substr(0, longest_quote), known);
  };
  const auto nearest = std::ranges::min_element(known_, {}, distance);
  if (nearest != known_.end() && distance(*nearest) <= 1 + nearest->size() / 4) {
    return fmt::format("did you mean `{}`?", *nearest);
  }
  return fmt::format("remove it, or use one of: {}", fmt::join(known_, ", "));
}

}  // namespace segue::config
