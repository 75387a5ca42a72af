// One lcore's table of the flows that it has scanned. It has a fixed size, and a lookup reads one
// cache line. Nothing is swept: an entry that has been idle too long counts as free. rte_hash would
// read three lines for a hit, and could not age entries that way.
#pragma once

#include <array>
#include <cstdint>

#include "dataplane/classify/key.hpp"
#include "lib/base/mapping.hpp"

namespace segue::dataplane {

/// A time in seconds, which may wrap.
using FlowTime = std::uint16_t;

struct Flow {
  enum class State : std::uint8_t { unused, scanning, unrecognized, recognized };

  std::uint32_t signature;
  std::uint32_t identity;  ///< Identifies the matched rule across changes of classifier.
  FlowTime last_seen;
  std::uint16_t place;       ///< The matched rule's number; while scanning, the Scan's index.
  std::uint16_t generation;  ///< The classifier generation in which that rule number is valid.
  State state;
  bool is_closing;
};

/// The first octets of a flow that is still being scanned.
struct Scan {
  static constexpr unsigned max_packets = 8;
  static constexpr unsigned max_octets = 4096;

  std::uint64_t owner;  ///< The flow's hash. A new scan evicts the oldest.
  std::uint32_t next_sequence;
  std::uint16_t size;
  std::uint8_t packets;
  std::array<std::uint8_t, max_octets> octets;
};

class FlowTable {
 public:
  static constexpr unsigned max_scans = 2048;

  /// After this many idle seconds, a closed or unrecognized flow may be evicted.
  static constexpr FlowTime min_idle_time = 2;

  /// `flows` is rounded up to a power of two. Throws if the memory cannot be allocated.
  explicit FlowTable(std::uint32_t flows);

  /// The hash has a secret key, so that a sender cannot target one bucket.
  std::uint64_t hash_of(const Key& key, IpFamily family) const {
    const auto half = [](const auto& octets, unsigned index) {
      return wire::load<std::uint64_t>(&octets[8 * index]);
    };
    const std::uint64_t rest = wire::load<std::uint64_t>(key.ports.data()) << 8 | key.protocol;
    if (family == IpFamily::ipv4)
      return mix(half(key.source, 0) << 32 | wire::load<std::uint32_t>(key.destination.data()),
                 rest);
    return mix(mix(mix(half(key.source, 0), half(key.source, 1)), half(key.destination, 0)),
               mix(half(key.destination, 1), rest));
  }

  void prefetch(std::uint64_t hash) const { __builtin_prefetch(&bucket_of(hash)); }

  /// Returns null if the flow is absent, or has been idle for more than `timeout`.
  Flow* find(std::uint64_t hash, FlowTime now, FlowTime timeout) const {
    Bucket& bucket = bucket_of(hash);
    unsigned way = 0;
    for (unsigned i = 1; i < bucket.size(); ++i)
      way = bucket[i].signature == signature_of(hash) ? i : way;
    Flow& flow = bucket[way];
    return flow.signature == signature_of(hash) && idle_time(flow, now) <= timeout ? &flow
                                                                                   : nullptr;
  }

  /// Adds a flow that find() did not find. Returns null if its bucket has no room.
  Flow* insert(std::uint64_t hash, FlowTime now, FlowTime timeout);

  /// Gives the flow an empty Scan, and puts it in the scanning state.
  void begin_scan(Flow& flow, std::uint64_t hash);

  /// Returns null if the flow's Scan has been evicted.
  Scan* scan_of(const Flow& flow, std::uint64_t hash) const;

  /// Lets the next scan reuse this flow's Scan, if no other has begun since. Most scans end with
  /// their first packet.
  void end_scan(const Flow& flow);

 private:
  struct alignas(cache_line) Bucket : std::array<Flow, 4> {};

  static std::uint32_t signature_of(std::uint64_t hash) {
    return static_cast<std::uint32_t>(hash >> 32) | 1;
  }
  static FlowTime idle_time(const Flow& flow, FlowTime now) {
    return static_cast<FlowTime>(now - flow.last_seen);
  }

  std::uint64_t mix(std::uint64_t a, std::uint64_t b) const {
    const AddressBits product = AddressBits{a ^ secret_[0]} * (b ^ secret_[1]);
    const AddressBits again = AddressBits{static_cast<std::uint64_t>(product) ^ secret_[1]} *
                              (static_cast<std::uint64_t>(product >> 64) ^ secret_[0]);
    return static_cast<std::uint64_t>(again >> 64) ^ static_cast<std::uint64_t>(again);
  }

  Bucket& bucket_of(std::uint64_t hash) const { return buckets_.at<Bucket>()[hash & last_bucket_]; }

  std::uint32_t last_bucket_;
  Mapping buckets_;
  Mapping scans_;
  std::array<std::uint64_t, 2> secret_{};
  std::uint16_t next_scan_ = 0;
};

}  // namespace segue::dataplane
