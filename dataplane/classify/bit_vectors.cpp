#include "dataplane/classify/bit_vectors.hpp"

#include <algorithm>
#include <set>

namespace segue::dataplane {
namespace {

/// Adds a row with the bit of each rule that `accepts`.
void add_row(BitVectors& vectors, std::span<const HeaderRule> rules, auto accepts) {
  const std::size_t first = vectors.lines.size();
  vectors.lines.resize(first + vectors.lines_per_row);
  for (std::size_t bit = 0; bit < rules.size(); ++bit) {
    BitVectors::Line& line = vectors.lines[first + bit / BitVectors::rules_per_line];
    line.words[bit % BitVectors::rules_per_line / 32] |= (accepts(rules[bit]) ? 1U : 0U)
                                                         << bit % 32;
  }
}

void add_octet(BitVectors& vectors, std::span<const HeaderRule> rules, std::size_t field,
               unsigned octet) {
  const RuleField& layout = rules.front().fields[field];
  const unsigned shift = 8 * (layout.size - 1U - octet);
  const auto mask_of = [&](const HeaderRule& rule) {
    return rule.fields[field].mask() >> shift & 0xffU;
  };
  if (std::ranges::none_of(rules, mask_of)) return;
  vectors.octets.push_back({layout.offset + octet, vectors.lines.size()});
  for (std::uint32_t value = 0; value < 256; ++value) {
    add_row(vectors, rules, [&](const HeaderRule& rule) {
      return ((rule.fields[field].value >> shift ^ value) & mask_of(rule)) == 0;
    });
  }
}

void add_port(BitVectors& vectors, std::span<const HeaderRule> rules, std::size_t field) {
  constexpr std::uint32_t port_count = 1 << 16;
  std::set<std::uint32_t> ends{port_count};
  for (const HeaderRule& rule : rules)
    ends.insert({rule.fields[field].value, rule.fields[field].mask_or_last + 1});
  ends.erase(0);
  if (ends.size() == 1) return;

  std::vector<std::uint16_t> rows(port_count);
  const std::size_t first_line = vectors.lines.size();
  std::uint32_t port = 0;
  for (std::uint16_t row = 0; const std::uint32_t end : ends) {
    add_row(vectors, rules, [&](const HeaderRule& rule) {
      return rule.fields[field].value <= port && port <= rule.fields[field].mask_or_last;
    });
    for (; port < end; ++port) rows[__builtin_bswap16(static_cast<std::uint16_t>(port))] = row;
    ++row;
  }
  vectors.ports.push_back({rules.front().fields[field].offset, first_line, std::move(rows)});
}

}  // namespace

BitVectors::BitVectors(std::span<const HeaderRule> rules)
    : lines_per_row(static_cast<unsigned>(divide_up(rules.size(), rules_per_line))),
      numbers(lines_per_row * rules_per_line + 1, no_rule),
      has_patterns(std::ranges::any_of(rules, &HeaderRule::has_pattern)) {
  std::ranges::transform(rules, numbers.begin(), &HeaderRule::number);
  add_row(*this, rules, [](const HeaderRule& rule) { return !rule.has_pattern; });
  add_row(*this, rules, [](const HeaderRule& rule) { return rule.has_pattern; });
  for (std::size_t field = 0; const RuleField& layout : rules.front().fields) {
    if (layout.kind == RuleField::Kind::range) {
      add_port(*this, rules, field);
    } else {
      for (unsigned octet = 0; octet < layout.size; ++octet) add_octet(*this, rules, field, octet);
    }
    ++field;
  }
}

}  // namespace segue::dataplane
