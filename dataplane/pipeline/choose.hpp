// Weighted choice for a whole burst: choose() from tables/weighted_choice/group.hpp, on vectors.
#pragma once

#include "dataplane/pipeline/lanes.hpp"
#include "dataplane/tables/weighted_choice/group.hpp"

namespace segue::dataplane {

template <typename Lanes>
class Chooser : ColumnOps<Lanes> {
  using Ops = ColumnOps<Lanes>;
  using Words = typename Lanes::Words;
  using Reals = typename Lanes::Reals;

 public:
  /// For each of `packets`, `actions` holds a group, which this replaces by the chosen member.
  static void choose(const Burst& burst, PacketSet packets, const GroupPair* groups,
                     Burst::Column<Action>& actions) {
    WordColumn slots;
    Burst::Column<const std::uint8_t*> pointers;
    Ops::for_each_vector(burst, [&](std::size_t first) {
      Ops::put(slots, first, Ops::get(actions, first) & Action::slot_mask);
    });
    pointers.fill(address_of(no_group.data()));
    for_each_packet(packets, [&](std::size_t i) {
      __builtin_prefetch(pointers[i] = address_of(groups + slots[i]));
    });

    Ops::for_each_vector(burst, [&](std::size_t first) {
      const Words hash = Ops::get(burst.hash, first);
      const auto [action0, action1, count, unused] =
          Lanes::quad(&pointers[first], offsetof(GroupPair, actions));
      const auto [score0, score1] = score_pair(&pointers[first], 0, hash);
      Words chosen = score1 < score0 ? action1 : action0;
      if (Lanes::set(count > 2U) != 0)
        chosen = choose_among_more(&pointers[first], hash, count, score1 < score0 ? score1 : score0,
                                   chosen);
      Ops::put(actions, first, packets, chosen);
    });
  }

 private:
  struct Scores {
    Reals first, second;
  };

  /// What the lanes without a group read.
  static constexpr std::array<GroupPair, group_size(max_branches)> no_group{};

  static const std::uint8_t* address_of(const GroupPair* group) {
    return reinterpret_cast<const std::uint8_t*>(group);
  }

  static Scores score_pair(const std::uint8_t* const* groups, std::size_t pair, Words hash) {
    const auto score = [&](Words multiplier, Words inverse_weight) {
      // A conversion from signed words is one instruction in every instruction set.
      const auto draw = decltype(hash < hash)(hash * multiplier >> draw_shift);
      return score_of(__builtin_convertvector(draw, Reals), Reals(inverse_weight));
    };
    const auto [multiplier0, multiplier1, weight0, weight1] =
        Lanes::quad(groups, pair * sizeof(GroupPair));
    return {score(multiplier0, weight0), score(multiplier1, weight1)};
  }

  /// Continues after the first pair of each lane's group, until the largest group ends.
  static Words choose_among_more(const std::uint8_t** groups, Words hash, Words count, Reals best,
                                 Words chosen) {
    std::array<const GroupPair*, Lanes::count> own;
    for (unsigned lane = 0; lane < Lanes::count; ++lane)
      own[lane] = reinterpret_cast<const GroupPair*>(groups[lane]);

    Words position{};
    unsigned active = (1U << Lanes::count) - 1;
    for (std::uint32_t next = 2;; next += 2) {
      const unsigned left = Lanes::set(count > next);
      if (left == 0) break;
      for_each_bit(std::exchange(active, left) & ~left,
                   [&](std::size_t lane) { groups[lane] = address_of(no_group.data()); });
      const auto [score0, score1] = score_pair(groups, next / 2, hash);
      const Reals least = score1 < score0 ? score1 : score0;
      const auto wins = (least < best) & (count > next);
      position = wins ? Words(score1 < score0 ? Words{} + next + 1 : Words{} + next) : position;
      best = wins ? least : best;
    }

    alignas(Words) std::array<std::uint32_t, Lanes::count> positions;
    alignas(Words) std::array<Action, Lanes::count> members;
    std::memcpy(&positions, &position, sizeof position);
    for (unsigned lane = 0; lane < Lanes::count; ++lane)
      members[lane] = member_of(own[lane], positions[lane]).action;
    return position != 0U ? std::bit_cast<Words>(members) : chosen;
  }
};

}  // namespace segue::dataplane
