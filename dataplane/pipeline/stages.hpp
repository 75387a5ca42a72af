// The stages of the packet path. Forwarder (engine/engine.hpp) runs them on each burst in this
// order. Files without a folder are in pipeline/.
//
//   Stage     Functions               Where
//   load      load()                  load.cpp
//             admit()                 admit.cpp
//   parse     parse_plain()           parse_plain.cpp, or its vector form in parse_lanes.hpp
//             guard_edge()            admit.cpp
//   route     route()                 route.cpp
//   classify  Classifier::classify()  classify/classifier.cpp
//   endpoint  end_segments()          srv6_endpoint/behaviors.cpp
//             expire()                route.cpp
//   steer     steer()                 steer.cpp
//             protect()               health.cpp
//   rewrite   rewrite()               rewrite.cpp
//             SlowPath::finish()      slow_path/slow_path.cpp, for what rewrite() leaves
//
// Each stage is a plain loop over the burst that prefetches what the next stage will read, so that
// the cache misses of many packets overlap.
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

/// A benchmark can time each stage separately, and the tracer looks at the burst after each.
enum class Stage : std::uint8_t { load, parse, route, classify, endpoint, steer, rewrite };
inline constexpr auto stage_names = std::to_array<std::string_view>(
    {"load", "parse", "route", "classify", "endpoint", "steer", "rewrite"});

/// The SR domain, and what its SIDs accept (RFC 8754, section 5.1; RFC 8986, section 4.1.1).
struct Domain {
  std::vector<Prefix> sid_space{};
  std::vector<Prefix> trusted_sources{};  ///< If empty, every source is trusted.
  std::bitset<256> upper_layers{};        ///< The protocols that a SID passes to the host.
};

/// The tables, settings and counters that one lcore's stages use.
struct Context {
  const Tables& tables;
  const Interfaces& interfaces;
  const OuterHeader& outer;
  const Domain& domain;
  stats::Probes& probes;
  stats::WorkerCounters counters;
};

/// Updates both counters with one 16-octet addition, which compilers do not find by themselves.
inline void count_packet(stats::Counter& counter, std::uint32_t length) {
  using Pair [[gnu::vector_size(16)]] = std::uint64_t;
  counter = std::bit_cast<stats::Counter>(std::bit_cast<Pair>(counter) + Pair{1, length});
}

/// Starts a burst of 1 to Burst::capacity packets.
void load(Burst& burst, std::span<rte_mbuf* const> packets);

/// Finds each packet's interface and VRF, and removes the tag if it names one of the port's VLANs.
void admit(Burst& burst, PortId port, const Context& context);

/// Drops packets that come from outside the SR domain and are addressed to its SID space.
void guard_edge(Burst& burst, const Domain& domain);

/// Finds the target of each of `packets` by longest-prefix match.
void route(Burst& burst, PacketSet packets, const Tables& tables, DestinationCache& cache);

/// Drops the packets whose hop limit has run out, unless they are addressed to this node.
void expire(Burst& burst, const Tables& tables);

/// Resolves each packet's target and forwarding class to one segment list, next hop or drop, and
/// counts the packet under its class.
void steer(Burst& burst, const Context& context);

/// Fast reroute: gives a backup action to each packet whose segment list or link has failed. It
/// runs only while there is a failure.
void protect(Burst& burst, const Context& context);

/// The output fast path: writes the headers, updates the list's counter and sets the verdict.
/// Returns the packets that it cannot handle, unchanged, for the slow path.
PacketSet rewrite(const Burst& burst, const Context& context, Verdict* verdicts);

/// Whether the target is that of one of this node's addresses.
bool is_for_host(const Tables& tables, Slot target);

/// Whether any of the prefixes contains the IPv6 address.
bool is_within(std::span<const Prefix> prefixes, const std::uint8_t* address);

}  // namespace segue::dataplane
