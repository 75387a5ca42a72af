// The optimization objective and constraints of a dynamic candidate path (RFC 9256, section 5.2).
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "lib/policy/terms.hpp"

namespace segue {

/// Administrative groups, numbered as in RFC 7308: bit 0 is the lowest of the first word.
struct Affinity {
  static constexpr unsigned bits = 256;

  void set(unsigned bit) { words[bit / 32] |= 1U << bit % 32; }
  bool is_empty() const { return *this == Affinity{}; }

  std::vector<unsigned> members() const {
    std::vector<unsigned> set;
    for (unsigned bit = 0; bit < bits; ++bit) {
      if ((words[bit / 32] >> bit % 32 & 1) != 0) set.push_back(bit);
    }
    return set;
  }

  friend Affinity operator&(Affinity a, const Affinity& b) {
    std::ranges::transform(a.words, b.words, a.words.begin(), std::bit_and{});
    return a;
  }
  friend auto operator<=>(const Affinity&, const Affinity&) = default;

  std::array<std::uint32_t, bits / 32> words{};
};

struct Intent {
  /// Only the first four metric types can be minimized: IGP, delay, TE and hop count.
  static constexpr unsigned metric_types = 4;

  /// Whether a link with these administrative groups meets the affinity constraints.
  bool admits(const Affinity& link) const {
    return (link & exclude_any).is_empty() && (link & include_all) == include_all &&
           (include_any.is_empty() || !(link & include_any).is_empty());
  }

  std::uint8_t metric = 0;
  Affinity exclude_any{};
  Affinity include_any{};
  Affinity include_all{};
  std::vector<std::uint32_t> excluded_srlgs{};  ///< Sorted.
  std::vector<std::string> excluded_nodes{};    ///< Names or addresses.
  std::optional<std::uint32_t> max_metric{};
  std::uint8_t max_sids = max_segments;

  friend auto operator<=>(const Intent&, const Intent&) = default;
};

}  // namespace segue
