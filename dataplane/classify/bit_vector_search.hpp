// The search of BitVectors, which is compiled for each instruction set like the stages.
#pragma once

#include "dataplane/classify/bit_vectors.hpp"
#include "dataplane/pipeline/lanes.hpp"

namespace segue::dataplane {

template <typename Lanes>
class BitVectorSearch {
  using Words = typename Lanes::Words;

 public:
  [[gnu::flatten]] static void search(const BitVectors& vectors, const Key* keys, PacketSet packets,
                                      Hits& hits) {
    if (vectors.lines_per_row == 1) return search_rows<1>(vectors, keys, packets, hits);
    search_rows<2>(vectors, keys, packets, hits);
  }

 private:
  template <std::size_t Lines>
  struct Row {
    static constexpr std::size_t size = Lines * cache_line / sizeof(Words);

    void keep_only(const BitVectors::Line* other) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < size; ++i) {
        words[i] &=
            wire::load<Words>(reinterpret_cast<const std::uint8_t*>(other) + i * sizeof(Words));
      }
    }

    /// Returns the number of bits in a row if none is set.
    unsigned first_bit() const {
      std::array<std::uint32_t, size * Lanes::count + 1> stored;
      std::uint64_t has_bits = std::uint64_t{1} << size * Lanes::count;
#pragma GCC unroll 8
      for (std::size_t i = 0; i < size; ++i) {
        has_bits |= std::uint64_t{Lanes::set(words[i] != 0U)} << i * Lanes::count;
        std::memcpy(&stored[i * Lanes::count], &words[i], sizeof(Words));
      }
      stored.back() = 1;
      const auto word = static_cast<unsigned>(__builtin_ctzll(has_bits));
      return 32 * word + static_cast<unsigned>(__builtin_ctz(stored[word]));
    }

    Words words[size];  // NOLINT(modernize-avoid-c-arrays): std::array drops a vector's attribute.
  };

  /// Several packets share each pass over the parts of the key: as many as the registers hold.
  template <std::size_t Lines>
  static void search_rows(const BitVectors& vectors, const Key* keys, PacketSet packets,
                          Hits& hits) {
    constexpr std::size_t group = std::clamp<std::size_t>(8 / Row<Lines>::size, 1, 4);
    const BitVectors::Line* lines = vectors.lines.data();
    const RuleNumber* numbers = vectors.numbers.data();
    while (packets != 0) {
      std::array<unsigned, group> members;
      std::array<Row<Lines>, group> rows;
      const auto for_each_member = [](auto visit) {
#pragma GCC unroll 4
        for (unsigned member = 0; member < group; ++member) visit(member);
      };
      const auto key_at = [&](unsigned member, std::size_t offset) {
        return reinterpret_cast<const std::uint8_t*>(&keys[members[member]]) + offset;
      };
      for_each_member([&](unsigned member) {
        // If the packets run out, the group repeats its first.
        members[member] = packets != 0 ? __builtin_ctzll(packets) : members[0];
        packets &= packets - 1;
        for (Words& words : rows[member].words) words = ~Words{};
      });
      for (const auto& [offset, first_line] : vectors.octets) {
        for_each_member([&, offset = offset, first = lines + first_line](unsigned member) {
          rows[member].keep_only(first + Lines * *key_at(member, offset));
        });
      }
      for (const BitVectors::Port& port : vectors.ports) {
        for_each_member([&](unsigned member) {
          const auto value = wire::load<std::uint16_t>(key_at(member, port.offset));
          rows[member].keep_only(lines + port.first_line + Lines * port.rows[value]);
        });
      }
      for_each_member([&](unsigned member) {
        if (vectors.has_patterns) {
          Row<Lines> with_pattern = rows[member];
          with_pattern.keep_only(lines + Lines);
          hits.with_pattern[members[member]] = numbers[with_pattern.first_bit()];
          rows[member].keep_only(lines);
        }
        hits.plain[members[member]] = numbers[rows[member].first_bit()];
      });
    }
  }
};

}  // namespace segue::dataplane
