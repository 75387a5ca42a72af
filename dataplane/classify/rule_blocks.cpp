#include "dataplane/classify/rule_blocks.hpp"

#include <algorithm>
#include <iterator>

namespace segue::dataplane {
namespace {

constexpr std::size_t max_candidates =
    std::size_t{RuleBlocks::max_blocks_to_compare} * RuleBlocks::block_size;

/// Pointers into one array of rules, in order.
using RuleSet = std::vector<const HeaderRule*>;

/// The rules that accept each value of one octet of the key.
struct Division {
  std::size_t largest() const { return std::ranges::max(sets, {}, &RuleSet::size).size(); }

  std::size_t offset;
  std::array<RuleSet, 256> sets{};
};

/// Whether the field matches some value that has `octet` at `shift` bits from its low end.
bool may_accept(const RuleField& field, unsigned shift, std::uint32_t octet) {
  if (field.kind == RuleField::Kind::bits)
    return ((field.value >> shift ^ octet) & field.mask() >> shift & 0xffU) == 0;
  const std::uint32_t first = field.value >> shift;
  return ((octet - first) & 0xffU) <= (field.mask_or_last >> shift) - first;
}

/// Returns nullopt as soon as a set is too large.
std::optional<Division> divide(std::span<const HeaderRule> rules, std::size_t field,
                               unsigned position) {
  const RuleField& layout = rules.front().fields[field];
  Division division{layout.offset + position};
  for (std::uint32_t octet = 0; RuleSet & set : division.sets) {
    for (const HeaderRule& rule : rules) {
      if (may_accept(rule.fields[field], 8 * (layout.size - 1U - position), octet))
        set.push_back(&rule);
    }
    if (set.size() > max_candidates) return std::nullopt;
    ++octet;
  }
  return division;
}

std::optional<Division> best_division(std::span<const HeaderRule> rules) {
  std::optional<Division> best;
  for (std::size_t field = 0; field < rules.front().fields.size(); ++field) {
    for (unsigned position = 0; position < rules.front().fields[field].size; ++position) {
      auto division = divide(rules, field, position);
      if (division && (!best || division->largest() < best->largest())) best = std::move(division);
    }
  }
  return best;
}

std::size_t blocks_for(const RuleSet& set) {
  return std::max<std::size_t>(1, divide_up(set.size(), RuleBlocks::block_size));
}

/// Returns a field's value or mask as a load from the key reads it.
std::uint32_t as_loaded(const RuleField& field, std::uint32_t word) {
  return __builtin_bswap32(word << 8 * (4 - field.size));
}

void write_rule(const HeaderRule& rule, std::span<const std::size_t> offsets,
                RuleBlocks::Row* block, std::size_t lane) {
  block[RuleBlocks::numbers_row][lane] =
      rule.number | (rule.has_pattern ? RuleBlocks::pattern_flag : 0);
  for (const RuleField& field : rule.fields) {
    if (field.takes_any()) continue;
    if (field.kind == RuleField::Kind::range) {
      const unsigned shift = field.offset == offsetof(Key, ports) ? 16 : 0;
      block[RuleBlocks::first_ports_row][lane] |= field.value << shift;
      std::uint32_t& spans = block[RuleBlocks::port_spans_row][lane];
      spans = (spans & ~(0xffffU << shift)) | (field.mask_or_last - field.value) << shift;
    } else {
      RuleBlocks::Row* pair = block + RuleBlocks::fixed_rows +
                              2 * (std::ranges::find(offsets, field.offset) - offsets.begin());
      pair[0][lane] = as_loaded(field, field.value);
      pair[1][lane] = as_loaded(field, field.mask());
    }
  }
}

RuleBlocks::Candidates add_blocks(RuleBlocks& blocks, const RuleSet& set) {
  const std::size_t rows_each = RuleBlocks::fixed_rows + 2 * blocks.offsets.size();
  const std::size_t first = blocks.rows.size();
  blocks.rows.resize(first + blocks_for(set) * rows_each);
  for (std::size_t row = first; row < blocks.rows.size(); row += rows_each)
    blocks.rows[row + RuleBlocks::port_spans_row].fill(~0U);
  for (std::size_t i = 0; i < set.size(); ++i) {
    write_rule(*set[i], blocks.offsets,
               &blocks.rows[first + i / RuleBlocks::block_size * rows_each],
               i % RuleBlocks::block_size);
  }
  return {static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(blocks.rows.size())};
}

}  // namespace

std::optional<RuleBlocks> RuleBlocks::build(std::span<const HeaderRule> rules) {
  const std::optional<Division> division = best_division(rules);
  if (!division) return std::nullopt;

  RuleBlocks blocks;
  blocks.selector = division->offset;
  blocks.has_patterns = std::ranges::any_of(rules, &HeaderRule::has_pattern);
  for (std::size_t field = 0; const RuleField& layout : rules.front().fields) {
    const auto uses_it = [&](const HeaderRule& rule) { return !rule.fields[field].takes_any(); };
    if (layout.kind == RuleField::Kind::bits && std::ranges::any_of(rules, uses_it))
      blocks.offsets.push_back(layout.offset);
    ++field;
  }

  // Neighboring octets share their blocks, as long as that gives none of them more to compare.
  const auto& sets = division->sets;
  for (std::size_t first = 0, end = 0; first < sets.size(); first = end) {
    RuleSet shared = sets[first];
    for (end = first + 1; end < sets.size(); ++end) {
      RuleSet wider;
      std::ranges::set_union(shared, sets[end], std::back_inserter(wider));
      if (blocks_for(wider) > std::min(blocks_for(shared), blocks_for(sets[end]))) break;
      shared = std::move(wider);
    }
    std::fill(blocks.candidates.begin() + first, blocks.candidates.begin() + end,
              add_blocks(blocks, shared));
  }
  return blocks;
}

}  // namespace segue::dataplane
