// A segment list, stored in the order in which H.Encaps writes it into an SRH (RFC 8986, section
// 5).
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

#include "dataplane/tables/memory/arena.hpp"
#include "lib/base/atomic.hpp"
#include "lib/policy/terms.hpp"
#include "lib/ring/commands.hpp"
#include "lib/srv6/behavior.hpp"
#include "lib/srv6/service.hpp"

namespace segue::dataplane {

/// Returns how many cache lines a list of this many SIDs takes.
constexpr std::uint32_t list_lines(std::size_t sids) {
  return static_cast<std::uint32_t>(sids * sizeof(Sid) / cache_line + 1);
}

/// What rewrite() needs to know of a list to plan its headers, in one word.
class ListShape {
 public:
  static constexpr std::uint32_t unlimited = 0xffff;
  static constexpr unsigned count_shift = 16;
  static constexpr unsigned is_igp_path_bit = 24;
  static constexpr unsigned has_container_bit = 25;

  ListShape() = default;
  ListShape(std::size_t sids, bool is_igp_path, bool has_container)
      : word_(unlimited | static_cast<std::uint32_t>(sids) << count_shift |
              (is_igp_path ? 1U << is_igp_path_bit : 0) |
              (has_container ? 1U << has_container_bit : 0)) {}

  /// The limit on the outer packet, learned from ICMP Packet Too Big.
  std::uint32_t path_mtu() const { return load().word_ & unlimited; }
  std::size_t sid_count() const { return load().word_ >> count_shift & 0xffU; }
  bool is_igp_path() const { return (load().word_ >> is_igp_path_bit & 1) != 0; }

  ListShape load() const { return std::bit_cast<ListShape>(load_acquire(word_)); }
  void publish_path_mtu(std::uint16_t mtu) { store_release(word_, (word_ & ~unlimited) | mtu); }

 private:
  std::uint32_t word_;
};

/// The first cache line of a list, and for up to three SIDs the only one. The SIDs end where the
/// list's last line ends, so that rewrite() can copy a short list without looking at its length.
struct alignas(cache_line) ListLine {
  /// The SIDs in the SRH's order: the last segment comes first.
  std::span<const Sid> sids() const {
    const std::size_t count = shape.sid_count();
    return {reinterpret_cast<const Sid*>(this + list_lines(count)) - count, count};
  }
  std::span<const Sid> later_sids() const { return sids().first(shape.sid_count() - 1); }
  const Sid& first_sid() const { return sids().back(); }
  const Sid& final_sid() const { return sids().front(); }

  Slot next_hop = 0;
  ListShape shape{};
  std::uint16_t probe = 0;  ///< The slot of the session that probes the list, or 0.
  SidExtent container{};    ///< What is in use of the final SID, if that is a uSID container.
};

/// The size of the headers for the longest list followed by a service SID.
inline constexpr std::uint16_t largest_encapsulation = encapsulation_size(max_segments + 1);

/// Fills list_lines() lines at `list`.
void build_list(const ring::AddList& command, Slot next_hop, ListLine* list);

}  // namespace segue::dataplane
