// The route stage: TrieStore::walk() for a whole burst. All packets take one step down their tries
// together, and are kept in a set for each kind of entry, so that no branch depends on an address.
#pragma once

#include "dataplane/pipeline/lanes.hpp"
#include "dataplane/pipeline/stages.hpp"

namespace segue::dataplane {

template <typename Lanes>
class Router : ColumnOps<Lanes> {
  using Ops = ColumnOps<Lanes>;
  using Words = typename Lanes::Words;

 public:
  [[gnu::flatten]] static void route(Burst& burst, PacketSet packets, const Tables& tables,
                                     DestinationCache& cache) {
    if (const PacketSet ipv4 = packets & burst.ipv4) walk<Ipv4Windows>(burst, ipv4, tables);
    const PacketSet ipv6 = packets & burst.ipv6;
    const PacketSet tunnels = ipv6 & burst.tunnels & ~burst.in_vrf;
    const PacketSet unknown = tunnels != 0 ? cache.lookup(burst, tunnels, tables) : 0;
    if (const PacketSet rest = (ipv6 & ~tunnels) | unknown) walk<Ipv6Windows>(burst, rest, tables);
    if (unknown != 0) cache.insert(burst, unknown);
  }

 private:
  // These two classes keep each packet's TrieBucket::window() as it descends. Both start with the
  // windows at depth 0, and tops() returns the first 32 bits of the windows.

  struct Ipv4Windows {
    using Bucket = Ipv4Bucket;
    static constexpr IpFamily family = IpFamily::ipv4;

    Ipv4Windows(const Burst& burst, PacketSet /*packets*/) : of(burst.ipv4_destination) {}
    Words tops(std::size_t first) const { return Ops::get(of, first); }
    void skip_root(std::size_t first, Words bits) { Ops::put(of, first, tops(first) << bits); }
    void skip_octet(const Burst& /*burst*/, std::size_t i) { of[i] <<= 8; }

    WordColumn of;
  };

  struct Ipv6Windows {
    using Bucket = Ipv6Bucket;
    static constexpr IpFamily family = IpFamily::ipv6;

    static const std::uint8_t* address(const Burst& burst, std::size_t i) {
      return burst.ip(i) + wire::ipv6_destination;
    }

    Ipv6Windows(const Burst& burst, PacketSet packets) {
      for_each_packet(packets, [&](std::size_t i) {
        of[i] = __builtin_bswap64(wire::load<std::uint64_t>(address(burst, i)));
        third_words[i] = __builtin_bswap32(wire::load<std::uint32_t>(address(burst, i) + 8));
      });
    }
    Words tops(std::size_t first) const { return Ops::get_halves(of, first).high; }
    void skip_root(std::size_t first, Words bits) {
      const auto [low, high] = Ops::get_halves(of, first);
      Ops::put_halves(of, first, low << bits | Ops::get(third_words, first) >> (32 - bits),
                      high << bits | low >> (32 - bits));
      Ops::put(depths, first, bits);
    }
    void skip_octet(const Burst& burst, std::size_t i) { skip_to(burst, i, depths[i] + 8); }
    void skip_to(const Burst& burst, std::size_t i, unsigned depth) {
      of[i] = Bucket::window(address_bits_of(address(burst, i)), (depths[i] = depth) % 128);
    }

    Burst::Column<std::uint64_t> of{};
    WordColumn third_words{};
    WordColumn depths;
  };

  template <typename Windows>
  static void walk(Burst& burst, PacketSet packets, const Tables& tables) {
    using Kind = TrieEntry::Kind;
    const TrieStore::Line* store = tables.trie_store.lines.data();
    const TrieEntry* roots = tables.roots.data();
    Windows windows(burst, packets);
    Burst::Column<TrieEntry> entries{};
    WordColumn indexes{};  // Of an entry in the roots or the nodes, or of a line.

    Ops::for_each_vector(burst, [&](std::size_t first) {
      const Words vrf = Ops::get_shorts(burst.vrf, first);
      const Words bits =
          Ops::select(burst.in_vrf, first, Tables::vrf_root_bits, Tables::default_root_bits);
      const Words root = vrf != 0U ? Tables::first_of_vrf_root(vrf, Windows::family)
                                   : Words{} + Tables::first_of_root(default_vrf, Windows::family);
      Ops::put(indexes, first, root + (windows.tops(first) >> (32 - bits)));
      windows.skip_root(first, bits);
    });
    Ops::look_up(burst, packets, indexes, entries,
                 [&](std::size_t index) { return roots[index].load(); });

    for (PacketSet walking = packets; walking != 0;) {
      const auto at = Ops::by_kind(burst, walking, entries);
      walking &= ~at[raw(Kind::leaf)];
      if (walking == 0) break;
      Ops::for_each_vector(burst, [&](std::size_t first) {
        Ops::put(indexes, first,
                 TrieEntry::line_for(Ops::get(entries, first), windows.tops(first)));
      });
      for_each_packet(walking, [&](std::size_t i) { __builtin_prefetch(store + indexes[i]); });

      for_each_packet(at[raw(Kind::buckets)], [&](std::size_t i) {
        const auto& bucket = reinterpret_cast<const typename Windows::Bucket&>(store[indexes[i]]);
        entries[i] = bucket.leaves[Lanes::find(bucket, windows.of[i])].load();
      });
      for_each_bit(at[raw(Kind::node)], [&](std::size_t i) {
        const auto& node = reinterpret_cast<const TrieNode&>(store[entries[i].slot()]);
        entries[i] = node[windows.of[i] >> (Windows::Bucket::key_bits - 8)].load();
        windows.skip_octet(burst, i);
      });
      if constexpr (Windows::family == IpFamily::ipv6) {
        for_each_bit(at[raw(Kind::guard)], [&](std::size_t i) {
          const auto& guard = reinterpret_cast<const TrieGuard&>(store[indexes[i]]);
          const bool matches = guard.matches(address_bits_of(Windows::address(burst, i)));
          entries[i] = (matches ? guard.hit : guard.miss).load();
          windows.skip_to(burst, i, guard.length);
        });
      }
      walking &= ~at[raw(Kind::buckets)];
    }
    Ops::for_each_vector(burst, [&](std::size_t first) {
      Ops::put(burst.target, first, packets, Ops::get(entries, first) & TrieEntry::value_mask);
    });
  }
};

}  // namespace segue::dataplane
