// The search of RuleBlocks, which is compiled for each instruction set like the stages.
#pragma once

#include "dataplane/classify/rule_blocks.hpp"
#include "dataplane/pipeline/lanes.hpp"

namespace segue::dataplane {

template <typename Lanes>
class RuleBlockSearch {
  using Ops = ColumnOps<Lanes>;
  using Words = typename Lanes::Words;
  using Ports = typename Lanes::Halves;
  using Row = RuleBlocks::Row;

 public:
  /// `hits.with_pattern` must hold `no_rule` if some rule has a pattern.
  [[gnu::flatten]] static void search(const RuleBlocks& blocks, const Key* keys, PacketSet packets,
                                      Hits& hits) {
    // IPv4 rules seldom use more than the protocol and two addresses. A known count is faster.
    const std::vector<std::size_t>& at = blocks.offsets;
    switch (at.size()) {
      case 1: return search(blocks, std::array{at[0]}, keys, packets, hits);
      case 2: return search(blocks, std::array{at[0], at[1]}, keys, packets, hits);
      case 3: return search(blocks, std::array{at[0], at[1], at[2]}, keys, packets, hits);
      default: return search(blocks, std::span(at), keys, packets, hits);
    }
  }

 private:
  /// Each pass compares one block for each packet that has no result yet, so that no branch depends
  /// on a packet.
  [[gnu::noinline, gnu::flatten]] static void search(const RuleBlocks& blocks, const auto offsets,
                                                     const Key* keys, PacketSet packets,
                                                     Hits& hits) {
    const auto key_of = [&](std::size_t i) {
      return reinterpret_cast<const std::uint8_t*>(keys + i);
    };
    const Row* rows = blocks.rows.data();
    const std::size_t selector = blocks.selector;
    const bool has_patterns = blocks.has_patterns;
    const auto rows_each = static_cast<std::uint32_t>(RuleBlocks::fixed_rows + 2 * offsets.size());
    Burst::Column<RuleBlocks::Candidates> left{};
    for_each_packet(packets,
                    [&](std::size_t i) { left[i] = blocks.candidates[key_of(i)[selector]]; });

    for (std::uint32_t done = 0; packets != 0; done += rows_each) {
      const Row* later_rows = rows + done;
      for_each_bit(packets, [&](std::size_t i) {
        const Row* block = later_rows + left[i].first_row;
        unsigned matches = compare(block, offsets, key_of(i));
        if (has_patterns) [[unlikely]]
          matches = skip_patterns(block, matches, hits.with_pattern[i]);
        hits.plain[i] = first_of(block, matches);
      });
      PacketSet goes_on = 0;
      for (std::size_t first = 0; first < Burst::capacity; first += Lanes::count) {
        const auto [first_row, end_row] = Ops::get_halves(left, first);
        goes_on |= Ops::set_at(first, (first_row + done + rows_each != end_row) &
                                          (Ops::get(hits.plain, first) == no_rule));
      }
      packets &= goes_on;
    }
  }

  /// Returns a bit for each rule of the block that matches.
  static unsigned compare(const Row* block, auto offsets, const std::uint8_t* key) {
    const auto word_at = [&](std::size_t offset) {
      return wire::load<std::uint32_t>(key + offset);
    };
    const auto ports = Ports(Words{} + __builtin_bswap32(word_at(offsetof(Key, ports))));
    const std::size_t words = offsets.size();
    unsigned matches = 0;
#pragma GCC unroll 4
    for (unsigned lane = 0; lane < RuleBlocks::block_size; lane += Lanes::count) {
      const auto row = [&](std::size_t index) {
        return wire::load<Words>(reinterpret_cast<const std::uint8_t*>(&block[index][lane]));
      };
      const Ports distance = ports - Ports(row(RuleBlocks::first_ports_row));
      const auto span = Ports(row(RuleBlocks::port_spans_row));
      auto difference = Words((distance > span ? distance : span) ^ span);
#pragma GCC unroll 3
      for (std::size_t word = 0; word < words; ++word) {
        const std::size_t values = RuleBlocks::fixed_rows + 2 * word;
        difference |= (word_at(offsets[word]) ^ row(values)) & row(values + 1);
      }
      matches |= Lanes::set(difference == 0U) << lane;
    }
    return matches;
  }

  /// It has no branch, because whether a packet matches a rule cannot be predicted.
  static RuleNumber first_of(const Row* block, unsigned matches) {
    constexpr unsigned last = RuleBlocks::block_size - 1;
    return block[RuleBlocks::numbers_row][__builtin_ctz(matches | 1U << last)] &
           -static_cast<RuleNumber>(matches != 0);
  }

  /// Drops the matches with a pattern that precede the first without one, and notes the earliest.
  static unsigned skip_patterns(const Row* block, unsigned matches, RuleNumber& earliest) {
    for (; (first_of(block, matches) & RuleBlocks::pattern_flag) != 0; matches &= matches - 1) {
      if (earliest == no_rule) earliest = first_of(block, matches) & ~RuleBlocks::pattern_flag;
    }
    return matches;
  }
};

}  // namespace segue::dataplane
