// The stages do their arithmetic on vectors with one packet in each lane. Plain loops only move
// words between the columns and the packets or tables, which is as fast as a gather instruction,
// and much faster on CPUs whose microcode slows gathers down.
//
// The stages are templates, which each source file in vector/ compiles for one instruction set. The
// file supplies a class `Lanes`, with:
//
//   Words, Reals, Shorts     vectors of 32-bit words, of floats and of 16-bit words
//   Halves                   the same bits as Words, as twice as many 16-bit words
//   count                    the number of lanes
//   set(words)               a bit for each lane whose top bit is set, as by a comparison
//   blend(set, yes, no)      the lanes of `yes` that are in the set, and the other lanes of `no`
//   quad(pointers, offset)   four consecutive words at each pointer, as four vectors
//   find(bucket, window)     the same result as TrieBucket::find()
//
// The linker must not make other code call a copy of a function that was compiled with vector
// instructions. So each stage is flattened, and each class `Lanes` has internal linkage.
#pragma once

#include <bit>
#include <cstring>
#include <optional>
#include <utility>

#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

using WordColumn = Burst::Column<std::uint32_t>;

/// Operations on columns. A stage derives from this class.
template <typename Lanes>
struct ColumnOps {
  using Words = typename Lanes::Words;

  /// Calls `visit(first)` with the first packet of each vector of the burst. It returns the lanes
  /// that belong in the set that this function returns, or nothing.
  static auto for_each_vector(const Burst& burst, auto visit) {
    const std::size_t count = burst.count;
    if constexpr (std::is_void_v<decltype(visit(std::size_t{}))>) {
      for (std::size_t first = 0; first < count; first += Lanes::count) visit(first);
    } else {
      PacketSet found = 0;
      for (std::size_t first = 0; first < count; first += Lanes::count)
        found |= set_at(first, visit(first));
      return found;
    }
  }

  /// Returns the packets whose lanes have their top bit set, in the vector that starts at `first`.
  static PacketSet set_at(std::size_t first, auto words) {
    return PacketSet{Lanes::set(words)} << first;
  }

  /// Returns those of `packets` that have a certain bit set in their word of the column.
  template <typename Word>
  static PacketSet with_bit(const Burst& burst, PacketSet packets,
                            const Burst::Column<Word>& column, unsigned bit) {
    if (packets == 0) return 0;
    return packets & for_each_vector(burst, [&](std::size_t first) {
             return get(column, first) << (31 - bit);
           });
  }

  /// Returns a set for each value of the top two bits of the packets' words, which are the kind of
  /// an Action or a TrieEntry.
  template <typename Word>
  static std::array<PacketSet, 4> by_kind(const Burst& burst, PacketSet packets,
                                          const Burst::Column<Word>& column) {
    PacketSet low = 0;
    const PacketSet high = for_each_vector(burst, [&](std::size_t first) {
      low |= set_at(first, get(column, first) << 1);
      return get(column, first);
    });
    return {packets & ~high & ~low, packets & ~high & low, packets & high & ~low,
            packets & high & low};
  }

  /// Returns the word that all of `packets` have in the column, or nullopt if they differ.
  template <typename Word>
  static std::optional<std::uint32_t> common_word(const Burst& burst, PacketSet packets,
                                                  const Burst::Column<Word>& column) {
    if (packets == 0) return std::nullopt;
    const auto word = std::bit_cast<std::uint32_t>(column[__builtin_ctzll(packets)]);
    const PacketSet others =
        for_each_vector(burst, [&](std::size_t first) { return get(column, first) != word; });
    return (others & packets) == 0 ? std::optional(word) : std::nullopt;
  }

  /// Sets the result of each of `packets` to `read(index)`. A burst often shares a route, a list or
  /// a neighbor, and then it is read only once. The results of other packets may change too.
  template <typename Result>
  static void look_up(const Burst& burst, PacketSet packets, const WordColumn& indexes,
                      Burst::Column<Result>& results, auto read) {
    if (const auto index = common_word(burst, packets, indexes)) return results.fill(read(*index));
    for_each_packet(packets, [&](std::size_t i) { results[i] = read(indexes[i]); });
  }

  /// Counts each of `packets` in the counter that its index names.
  static void count(const Burst& burst, PacketSet packets, const WordColumn& indexes,
                    stats::Counter* counters) {
    const auto index = common_word(burst, packets, indexes);
    if (!index) {
      return for_each_packet(
          packets, [&](std::size_t i) { count_packet(counters[indexes[i]], burst.length[i]); });
    }
    Words sums{};
    for_each_vector(burst, [&](std::size_t first) {
      sums +=
          Lanes::blend(static_cast<unsigned>(packets >> first), get(burst.length, first), Words{});
    });
    std::uint32_t bytes = 0;
    for (unsigned lane = 0; lane < Lanes::count; ++lane) bytes += sums[lane];
    counters[*index] += {static_cast<std::uint64_t>(std::popcount(packets)), bytes};
  }

  /// Copies the Target of each of `packets` into `targets`. The other elements may change too.
  static void read_targets(const Burst& burst, PacketSet packets, const Tables& tables,
                           Burst::Column<Target>& targets) {
    const Target* all = tables.targets.data();
    look_up(burst, packets, burst.target, targets,
            [&](std::size_t slot) { return all[slot].load(); });
  }

  template <typename Word>
  static Words get(const Burst::Column<Word>& column, std::size_t first) {
    static_assert(sizeof(Word) == sizeof(std::uint32_t));
    return at(&column[first]);
  }

  /// Returns the low and the high halves of a column of 64-bit words.
  template <typename Wide>
  static auto get_halves(const Burst::Column<Wide>& column, std::size_t first) {
    static_assert(sizeof(Wide) == sizeof(std::uint64_t));
    struct Halves {
      Words low, high;
    };
    const Words front = at(&column[first]);
    const Words back = at(&column[first + Lanes::count / 2]);
    return [&]<std::size_t... Lane>(std::index_sequence<Lane...>) {
      return Halves{__builtin_shufflevector(front, back, (2 * Lane)...),
                    __builtin_shufflevector(front, back, (2 * Lane + 1)...)};
    }(std::make_index_sequence<Lanes::count>());
  }

  template <typename Word>
  static void put(Burst::Column<Word>& column, std::size_t first, Words words) {
    static_assert(sizeof(Word) == sizeof(std::uint32_t));
    std::memcpy(static_cast<void*>(&column[first]), &words, sizeof words);
  }

  /// Changes only the elements of `packets`.
  template <typename Word>
  static void put(Burst::Column<Word>& column, std::size_t first, PacketSet packets, Words words) {
    put(column, first,
        Lanes::blend(static_cast<unsigned>(packets >> first), words, get(column, first)));
  }

  static void put_halves(Burst::Column<std::uint64_t>& column, std::size_t first, Words low,
                         Words high) {
    constexpr std::size_t count = Lanes::count;
    [&]<std::size_t... Lane>(std::index_sequence<Lane...>) {
      const Words front = __builtin_shufflevector(low, high, (Lane / 2 + Lane % 2 * count)...);
      const Words back =
          __builtin_shufflevector(low, high, (count / 2 + Lane / 2 + Lane % 2 * count)...);
      std::memcpy(&column[first], &front, sizeof front);
      std::memcpy(&column[first + count / 2], &back, sizeof back);
    }(std::make_index_sequence<count>());
  }

  /// These two are for columns of 16-bit values.
  template <typename Short>
  static Words get_shorts(const Burst::Column<Short>& column, std::size_t first) {
    typename Lanes::Shorts shorts;
    std::memcpy(&shorts, &column[first], sizeof shorts);
    return __builtin_convertvector(shorts, Words);
  }
  template <typename Short>
  static void put_shorts(Burst::Column<Short>& column, std::size_t first, Words words) {
    const auto shorts = __builtin_convertvector(words, typename Lanes::Shorts);
    std::memcpy(static_cast<void*>(&column[first]), &shorts, sizeof shorts);
  }

  /// Returns `yes` in the lanes of `packets`, and `no` in the others.
  static Words select(PacketSet packets, std::size_t first, std::uint32_t yes, std::uint32_t no) {
    return Lanes::blend(static_cast<unsigned>(packets >> first), Words{} + yes, Words{} + no);
  }

  static Words swap_octets(Words shorts) { return (shorts >> 8 & 0xffU) | (shorts & 0xffU) << 8; }

 private:
  static Words at(const void* memory) {
    Words words;
    std::memcpy(&words, memory, sizeof words);
    return words;
  }
};

}  // namespace segue::dataplane
