// The stages of the packet path, in order; parse.hpp has the second. Each is a plain loop over the
// burst, and prefetches what the next will read, so that the cache misses of many packets overlap.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

#include "dataplane/packet/burst.hpp"
#include "dataplane/tables/tables.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

enum class Stage : std::uint8_t { load, parse, route, steer, rewrite };
inline constexpr auto stage_names =
    std::to_array<std::string_view>({"load", "parse", "route", "steer", "rewrite"});

/// One 16-octet addition, which compilers do not find by themselves.
inline void count_packet(stats::Counter& counter, std::uint32_t length) {
  using Pair [[gnu::vector_size(16)]] = std::uint64_t;
  counter = std::bit_cast<stats::Counter>(std::bit_cast<Pair>(counter) + Pair{1, length});
}

/// Takes 1 to Burst::capacity packets in hand.
void load(Burst& burst, std::span<rte_mbuf* const> packets);

/// Finds each packet's target by longest-prefix match.
void route(Burst& burst, const Tables& tables);

/// Goes from the target and the class to one list, next hop or drop, and counts the class.
void steer(Burst& burst, const Tables& tables, const DscpTable& classifier,
           const stats::WorkerCounters& counters);

struct Egress {
  std::uint64_t mac = 0;  ///< As the low six octets load.
  std::uint32_t mtu = 0;
};

/// By port. The last stands for NextHop::no_port, and its MTU of 0 stops every packet.
using EgressTable = std::array<Egress, max_ports + 1>;

/// Writes the headers, counts the list or the drop, and gives each packet its verdict.
void rewrite(const Burst& burst, const Tables& tables, const EgressTable& egress,
             const stats::WorkerCounters& counters, Verdict* verdicts);

}  // namespace segue::dataplane
