// The stages of the packet path, in order; parse.hpp has the third. Each is a plain loop over the
// burst, and prefetches what the next will read, so that the cache misses of many packets overlap.
// What rewrite() leaves goes to the SlowPath.
#pragma once

#include <array>
#include <bit>
#include <bitset>
#include <cstdint>
#include <span>
#include <vector>

#include "dataplane/pipeline/burst.hpp"
#include "dataplane/pipeline/destination_cache.hpp"
#include "dataplane/pipeline/interfaces.hpp"
#include "dataplane/pipeline/parse.hpp"
#include "dataplane/tables/tables.hpp"
#include "lib/stats/stats_file.hpp"

namespace segue::dataplane {

/// The steps that a benchmark can time apart.
enum class Stage : std::uint8_t { load, parse, route, classify, endpoint, steer, rewrite };
inline constexpr auto stage_names = std::to_array<std::string_view>(
    {"load", "parse", "route", "classify", "endpoint", "steer", "rewrite"});

/// The SR domain, and what its SIDs accept (RFC 8754, section 5.1; RFC 8986, section 4.1.1).
struct Domain {
  std::vector<Prefix> sid_space{};
  std::vector<Prefix> trusted_sources{};  ///< Empty to trust all.
  std::bitset<256> upper_layers{};        ///< The protocols that a SID passes to the host.
};

/// What one lcore's stages work with.
struct Context {
  const Tables& tables;
  const Interfaces& interfaces;
  const OuterHeader& outer;
  const Domain& domain;
  stats::Probes& probes;
  stats::WorkerCounters counters;
};

/// One 16-octet addition, which compilers do not find by themselves.
inline void count_packet(stats::Counter& counter, std::uint32_t length) {
  using Pair [[gnu::vector_size(16)]] = std::uint64_t;
  counter = std::bit_cast<stats::Counter>(std::bit_cast<Pair>(counter) + Pair{1, length});
}

/// Takes 1 to Burst::capacity packets in hand.
void load(Burst& burst, std::span<rte_mbuf* const> packets);

/// Finds each packet's interface and VRF, and takes off the tags of the port's VLANs.
void admit(Burst& burst, PortId port, const Context& context);

/// Drops what comes from outside for the SID space.
void guard_edge(Burst& burst, const Domain& domain);

/// Finds the targets of those packets by longest-prefix match.
void route(Burst& burst, PacketSet packets, const Tables& tables, DestinationCache& cache);

/// Drops the expiring packets that are not for this node.
void expire(Burst& burst, const Tables& tables);

/// Goes from the target and the class to one list, next hop or drop, and counts the class.
void steer(Burst& burst, const Context& context);

/// While a list or a link has failed: finds another way for the packets that were to take it.
void protect(Burst& burst, const Context& context);

/// Sends the usual packet on its way: it writes the headers, counts the list and gives the
/// verdict. Returns the others, untouched.
PacketSet rewrite(const Burst& burst, const Context& context, Verdict* verdicts);

/// Whether a target is one of this node's addresses.
bool is_for_host(const Tables& tables, Slot target);

/// Whether one of the prefixes holds the IPv6 address.
bool is_within(std::span<const Prefix> prefixes, const std::uint8_t* address);

}  // namespace segue::dataplane
