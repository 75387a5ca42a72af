// What one lcore last found for the destinations of tunnel packets.
//
// Those are SIDs: a domain has few, and each lies at the end of a long walk through the trie. Other
// IPv6 packets go anywhere, and do not come here. An entry holds only until the next change to an
// IPv6 route, so nothing needs to be taken out.
#pragma once

#include <array>
#include <cstdint>

#include "dataplane/packet/burst.hpp"
#include "dataplane/tables/tables.hpp"

namespace segue::dataplane {

class DestinationCache {
 public:
  /// Sets the target of each packet that it knows, and returns the others.
  PacketSet recall(Burst& burst, PacketSet packets, const Tables& tables) {
    const std::uint64_t version = version_ = load_acquire(tables.ipv6_version);
    PacketSet unknown = 0;
    for_each_packet(packets, [&](unsigned i) {
      const auto [high, low] = key_of(burst, i);
      const Entry& entry = entries_[index_of(high, low)];
      burst.target[i] = entry.target;
      if (((entry.high ^ high) | (entry.low ^ low) | (entry.version ^ version)) != 0) [[unlikely]] {
        unknown |= only(i);
      }
    });
    return unknown;
  }

  /// For packets that have been routed since recall().
  void remember(const Burst& burst, PacketSet packets) {
    for_each_packet(packets, [&](unsigned i) {
      const auto [high, low] = key_of(burst, i);
      entries_[index_of(high, low)] = {high, low, version_, burst.target[i]};
    });
  }

 private:
  static constexpr unsigned index_bits = 12;

  /// One of all zeros is for the unspecified address, which the parser lets no packet have.
  struct alignas(32) Entry {
    std::uint64_t high;
    std::uint64_t low;
    std::uint64_t version;
    Slot target;
  };

  static std::array<std::uint64_t, 2> key_of(const Burst& burst, unsigned i) {
    const std::uint8_t* address = burst.ip(i) + wire::ipv6_destination;
    return {wire::load<std::uint64_t>(address), wire::load<std::uint64_t>(address + 8)};
  }

  static std::size_t index_of(std::uint64_t high, std::uint64_t low) {
    // The octets that tell SIDs apart load into the top of a word, where a product would lose them.
    return (__builtin_bswap64(high) ^ std::rotl(low, 32)) * 0x9e3779b97f4a7c15 >> (64 - index_bits);
  }

  std::array<Entry, 1 << index_bits> entries_{};
  std::uint64_t version_ = 0;
};

}  // namespace segue::dataplane
