// The stages of the packet path. Forwarder (engine/engine.hpp) runs them on each burst in this
// order. Files without a folder are in pipeline/.
//
//   Stage     Functions               Where
//   load      load()                  load.cpp
//             admit()                 admit.cpp, with untag.hpp
//   parse     parse()                 parse_lanes.hpp, or its scalar form in parse_plain.cpp
//             guard_edge()            admit.cpp
//   route     route()                 route.hpp
//   classify  Classifier::classify()  classify/classifier.cpp
//   endpoint  end_segments()          srv6_endpoint/endpoint.hpp
//             expire()                expire.cpp
//   steer     steer()                 steer.hpp
//             protect()               health.cpp
//   rewrite   rewrite()               rewrite.hpp
//             SlowPath::finish()      slow_path/slow_path.cpp, for what rewrite() leaves
//
// Each stage handles the whole burst, and prefetches what the next stage will read, so that the
// cache misses of many packets overlap. lanes.hpp describes how the stages use vectors.
#pragma once

#include <array>
#include <bit>
#include <bitset>
#include <cstdint>
#include <span>
#include <vector>

#include "dataplane/packet/tunnel.hpp"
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

struct RuleBlocks;
struct Context;
struct Hits;
struct Key;

/// The stages that are compiled once for each instruction set, as lanes.hpp describes.
struct VectorStages {
  /// Removes the tags that name one of the port's VLANs, and gives those packets their interfaces.
  void (*untag)(Burst& burst, const Entrance* entrances, stats::VlanCounters* counters);

  void (*parse)(Burst& burst, const Ingress& ingress, PacketSet packets);

  /// Finds the target of each of `packets` by longest-prefix match.
  void (*route)(Burst& burst, PacketSet packets, const Tables& tables, DestinationCache& cache);

  /// The classifier's search for the first rule that matches each of `packets`.
  void (*search_rules)(const RuleBlocks& blocks, const Key* keys, PacketSet packets, Hits& hits);

  /// Runs the behaviors of the local SIDs that packets are addressed to, and routes the packets
  /// again.
  void (*end_segments)(Burst& burst, const Ingress& ingress, const Context& context,
                       DestinationCache& cache);

  /// Resolves each packet's target and forwarding class to one segment list, next hop or drop, and
  /// counts the packet under its class.
  void (*steer)(Burst& burst, const Context& context);

  /// Writes the headers, updates the counters and sets the verdicts. Returns the packets that it
  /// cannot handle, unchanged, for the slow path.
  PacketSet (*rewrite)(Burst& burst, const Context& context, Verdict* verdicts);
};

extern const VectorStages plain_stages;
extern const VectorStages avx2_stages;
extern const VectorStages avx512_stages;

/// The code, tables, settings and counters that one lcore's stages use.
struct Context {
  const VectorStages& vector;
  const Tables& tables;
  const Interfaces& interfaces;
  const OuterHeader& outer;
  const Domain& domain;
  stats::Probes& probes;
  stats::WorkerCounters counters;
};

inline void count_packet(stats::Counter& counter, std::uint32_t length) {
  ++counter.packets;
  // Keeps the compiler from making one vector addition, which would wait longer for the previous
  // packet's addition to the same counter.
  asm("" : "+m"(counter.packets));
  counter.bytes += length;
}

/// Starts a burst of 1 to Burst::capacity packets.
void load(Burst& burst, std::span<rte_mbuf* const> packets);

/// Moves a frame in one mbuf towards the end of its buffer, to make headroom. Returns false if the
/// buffer is too small.
bool move_back(Burst& burst, std::size_t i, unsigned headroom);

/// Finds each packet's interface and VRF, and removes the tag if it names one of the port's VLANs.
void admit(Burst& burst, PortId port, const Context& context);

/// Drops packets that come from outside the SR domain and are addressed to its SID space.
void guard_edge(Burst& burst, const Domain& domain);

/// Drops and returns those of `packets` that may not use a local SID (RFC 8754, section 5.1).
PacketSet drop_intruders(Burst& burst, PacketSet packets, const Domain& domain);

/// Drops the packets whose hop limit has run out, unless they are addressed to this node.
void expire(Burst& burst, const Tables& tables);

/// Fast reroute: gives a backup action to each packet whose segment list or link has failed. It
/// runs only while there is a failure.
void protect(Burst& burst, const Context& context);

/// Whether the target is that of one of this node's addresses.
bool is_for_host(const Tables& tables, Slot target);

/// Whether any of the prefixes contains the IPv6 address.
bool is_within(std::span<const Prefix> prefixes, const std::uint8_t* address);

}  // namespace segue::dataplane
