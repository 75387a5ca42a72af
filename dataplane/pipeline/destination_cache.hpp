// A per-lcore cache of the route lookups of tunnel packets.
//
// Their destinations are SIDs: a domain has few, and each needs a long walk through the trie. Other
// IPv6 packets have too many destinations, and do not use the cache. Any change to an IPv6 route
// invalidates every entry, so entries never have to be removed.
#pragma once

#include <nmmintrin.h>

#include <array>
#include <cstdint>
#include <utility>

#include "dataplane/pipeline/burst.hpp"
#include "dataplane/tables/tables.hpp"

namespace segue::dataplane {

class DestinationCache {
  /// Version 0 is that of an empty trie, so an all-zero entry correctly says "no route".
  struct alignas(32) Entry {
    bool is_for(std::uint64_t its_high, std::uint64_t its_low, std::uint64_t now) const {
      return high == its_high && low == its_low && version == now;
    }

    std::uint64_t high;
    std::uint64_t low;
    std::uint64_t version;
    Slot target;
  };

 public:
  /// The entries that are valid now. A view lasts until the end of the burst.
  class View {
   public:
    /// Returns the target, or null.
    const Slot* find(const std::uint8_t* address) const {
      const auto [high, low] = halves_of(address);
      const std::size_t index = index_of(high, low);
      if (entries_[index].is_for(high, low, version_)) [[likely]]
        return &entries_[index].target;
      const Entry& other = entries_[index ^ 1];
      return other.is_for(high, low, version_) ? &other.target : nullptr;
    }

   private:
    friend DestinationCache;
    View(const Entry* entries, std::uint64_t version) : entries_(entries), version_(version) {}

    const Entry* entries_;
    std::uint64_t version_;
  };

  View view(const Tables& tables) const {
    return {entries_.data(), load_acquire(tables.ipv6_version)};
  }

  /// Sets the target of each packet whose destination is cached. Returns the other packets.
  PacketSet lookup(Burst& burst, PacketSet packets, const Tables& tables) {
    version_ = load_acquire(tables.ipv6_version);
    const View known(entries_.data(), version_);
    PacketSet unknown = 0;
    for_each_packet(packets, [&](std::size_t i) {
      __builtin_prefetch(burst.frame[i] + cache_line, 1);  // The SRH's segments are there.
      if (const Slot* target = known.find(burst.ip(i) + wire::ipv6_destination)) {
        burst.target[i] = *target;
      } else {
        unknown |= only(i);
      }
    });
    return unknown;
  }

  /// Caches the targets of packets that have been routed since lookup().
  void insert(const Burst& burst, PacketSet packets) {
    for_each_packet(packets, [&](std::size_t i) {
      const auto [high, low] = halves_of(burst.ip(i) + wire::ipv6_destination);
      // The two entries of a cache line are alternatives. The newer takes its own place.
      const std::size_t index = index_of(high, low);
      Entry& entry = entries_[index];
      if (entry.version == version_ && !entry.is_for(high, low, version_))
        entries_[index ^ 1] = entry;
      entry = {high, low, version_, burst.target[i]};
    });
  }

 private:
  static constexpr std::size_t size = 4096;

  static std::pair<std::uint64_t, std::uint64_t> halves_of(const std::uint8_t* address) {
    return {wire::load<std::uint64_t>(address), wire::load<std::uint64_t>(address + 8)};
  }

  /// The CRC instruction is always available, because DPDK itself requires SSE4.2.
  static std::size_t index_of(std::uint64_t high, std::uint64_t low) {
    return _mm_crc32_u64(_mm_crc32_u64(0, high), low) % size;
  }

  alignas(cache_line) std::array<Entry, size> entries_{};
  std::uint64_t version_ = 0;
};

}  // namespace segue::dataplane
